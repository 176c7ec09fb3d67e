#pragma once

#include "host/base/job.h"
#include "host/geometry/world.h"
#include "host/plan/view/planning_region.h"
#include "host/plan/view/target.h"
#include "host/plan/view/view_search.h"

namespace vestige::pipeline {

/// One plan, from its site to its judgement. All but the result is relative to the model's origin.
struct ViewPlanning {
  /// Sets the scene, or else `result.refusal`.
  ViewPlanning(PlanSite plan_site, ViewPlanOptions plan_options, const kernels::Backend& device,
               std::uint64_t first_seed);

  /// Chooses views and routes, and judges them.
  void run(const Job& job);

  /// The true one, whatever the planner knew.
  [[nodiscard]] plan::Scene scene();

  /// With the routes that there are so far.
  [[nodiscard]] FlightPlan flight_plan() const;

  PlanSite site;
  ViewPlanOptions options;
  const kernels::Backend& backend;
  std::uint64_t seed;
  plan::Target target;
  std::vector<kernels::Int3> known_solid;  ///< What a simulated run starts with.
  std::unique_ptr<geometry::World> world;
  std::optional<plan::Airspace> airspace;
  std::optional<plan::Sightlines> sightlines;
  double reachable_share = 0;

  std::vector<plan::View> views;
  std::vector<plan::Path> paths_m;
  std::vector<std::optional<UnseenCause>> causes;  ///< For each point of the target; none where it is seen.
  ViewPlan result;
};

}  // namespace vestige::pipeline
