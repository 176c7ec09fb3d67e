#pragma once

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

  [[nodiscard]] bool keeps_to_measured_space() const;

  /// The true one, whatever the planner knew.
  [[nodiscard]] Scene scene();

  /// In the site's frame, with the routes that are judged so far. It names no file.
  [[nodiscard]] FlightPlan flight_plan() const;

  Site site;
  PlanOptions options;
  Context context;  ///< It holds the back end.
  const kernels::Backend& backend;
  std::uint64_t seed;
  site::Model model;
  Bounds region_m;  ///< Where vehicles may go.
  Target target;
  std::vector<kernels::Int3> known_solid;  ///< What an explorer starts with.
  std::shared_ptr<const geometry::World> world;
  std::optional<Airspace> airspace;
  std::optional<Sightlines> sightlines;
  double reachable_share = 0;

  std::vector<View> views;
  std::vector<Path> paths_m;
  std::vector<std::optional<UnseenCause>> causes;  ///< For each point of the target; none where it is seen.
  ViewPlan result;
};

}  // namespace vestige::plan
