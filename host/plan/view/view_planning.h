#pragma once

#include "host/plan/path/pads.h"
#include "host/plan/view/target.h"
#include "host/plan/view/view_search.h"
#include "host/site/geometry.h"
#include "vestige/explorer.h"

namespace vestige::plan {

/// One plan, from its site to its judgement. All but the result is relative to the model's origin.
struct ViewPlanning {
  /// Sets the scene and settles the starts, or else sets `result.refusal`. Throws InputError for bad options.
  ViewPlanning(Site whole_site, PhotoTarget wanted, PlanOptions plan_options, const Job& job,
               const ExplorationOptions* exploration = nullptr);

  ViewPlanning(const ViewPlanning&) = delete;
  ViewPlanning& operator=(const ViewPlanning&) = delete;

  /// Nothing if there is none, or if it may be flown in.
  [[nodiscard]] const map::UnseenSpace* forbidden_space() const;
  [[nodiscard]] Drone drone() const;

  /// The true one, whatever the planner knew.
  [[nodiscard]] Scene scene();

  /// Gives a route its start's pad.
  [[nodiscard]] Route from_pad(Route route, const Start& start) const;

  Site site;
  PlanOptions options;
  Context context;  ///< It holds the back end.
  const kernels::Backend& backend;
  std::uint64_t seed;
  site::Model model;
  Bounds region_m;  ///< Where vehicles may go.
  Target target;
  std::vector<kernels::Int3> known_solid;  ///< What an explorer starts with.
  Mesh added;                              ///< Obstacles that are not in the site: the target's shape, and hidden ones.
  std::shared_ptr<const geometry::World> world;
  std::optional<map::UnseenSpace> unseen;
  std::optional<Pads> pads;
  std::optional<Airspace> airspace;
  std::optional<Sightlines> sightlines;
  std::vector<Start> starts;    ///< One for each vehicle.
  bool starts_in_room = false;  ///< The mesh's faces alone do not say that it is one.
  double reachable_share = 0;

  std::vector<View> views;
  std::vector<Sortie> sorties;
  int lights_asked = 0;
  std::vector<Path> paths_m;    ///< Of each camera, through all sorties, once the plan is signed off.
  std::vector<Vector3> lost_m;  ///< Positions that would serve, but for unseen space.
  std::vector<std::optional<UnseenCause>> causes;  ///< For each point of the target; none where it is seen.
  ViewPlan result;
};

}  // namespace vestige::plan
