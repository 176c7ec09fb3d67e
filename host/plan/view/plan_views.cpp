#include "host/plan/view/plan_views.h"

#include "host/plan/path/fleet.h"
#include "host/plan/path/route.h"
#include "host/plan/view/judge_plan.h"
#include "host/plan/view/views.h"

namespace vestige {
namespace plan {

std::vector<std::vector<View>> order_views(const ViewPlanning& planning, const std::vector<Vector3>& starts_m,
                                           const std::vector<Shot>& shots) {
  std::vector<Vector3> stops_m(shots.size());
  std::ranges::transform(shots, stops_m.begin(), [](const Shot& shot) { return shot.view.position_m; });
  const auto way_m = [&](const Vector3& from_m, const Vector3& to_m) {
    const std::optional<Path> path_m = planning.airspace.value().find_path(from_m, to_m);
    return path_m ? length_m(*path_m) : 1e6;
  };
  std::vector<std::vector<View>> trips;
  for (const std::vector<int>& stops : share_stops(starts_m, stops_m, way_m, planning.seed))
    std::ranges::transform(stops, std::back_inserter(trips.emplace_back()), [&](int stop) { return shots[stop].view; });
  return trips;
}

void route_vehicle(ViewPlanning& planning, const std::vector<View>& views) {
  const auto vehicle = static_cast<int>(planning.paths_m.size());
  const VehicleOptions& options = planning.options.vehicle;
  const Vector3& start_m = planning.options.starts_m[vehicle];
  Waypoint here{start_m, options.heading_rad.value_or(NAN)};
  Path& path_m = planning.paths_m.emplace_back(1, start_m);
  const auto go_to = [&](const Vector3& to_m) {
    const auto route = find_route(planning.airspace.value(), here, to_m, options, planning.seed + path_m.size());
    for (std::size_t i = 1; route && i < route->size(); ++i) path_m.push_back((here = (*route)[i]).position_m);
    return route.has_value();
  };
  for (const View& view : views) {
    if (go_to(view.position_m)) {
      planning.views.push_back(view);
      planning.result.views.push_back({.vehicle = vehicle});
    } else {
      planning.result.warnings.emplace_back("a view is left out, since no way to it has room for the robot's turns");
    }
  }
  if (!views.empty() && !go_to(start_m))
    planning.result.shortfalls.emplace_back("the way back has no room for the robot's turns");
}

void plan_views(ViewPlanning& planning, const Job& job) {
  if (planning.result.refusal.empty()) {
    job.start("choose views");
    ViewSearch search(planning.target.sample(kPlannedPoints), planning.scene(), planning.options.views, planning.seed);
    std::vector<Shot> shots = choose_shots(search);
    job.start("refine views");
    shots = refine_shots(search, std::move(shots));
    job.start("find routes");
    for (const std::vector<View>& views : order_views(planning, planning.options.starts_m, shots))
      route_vehicle(planning, views);
  }
  judge_plan(planning, job);
}

}  // namespace plan

ViewPlan plan_views(const Site& site, const PhotoTarget& target, const PlanOptions& options, const Context& context) {
  const Job job(context);
  plan::ViewPlanning planning(site, target, options, job);
  plan::plan_views(planning, job);
  return std::move(planning.result);
}

}  // namespace vestige
