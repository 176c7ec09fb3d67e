#include "host/plan/view/plan_views.h"

#include "host/plan/path/fleet.h"
#include "host/plan/path/flight_plan.h"
#include "host/plan/path/route.h"
#include "host/plan/view/judge_plan.h"
#include "host/plan/view/sign_off.h"
#include "host/plan/view/views.h"

namespace vestige {
namespace plan {
namespace {

/// It keeps a drone from the others' routes and starts. Empty if there are none.
PositionRule rule_past(const std::vector<Route>& others, const ViewPlanning& planning, std::size_t vehicle) {
  constexpr double kGapM = 0.3;
  Path taken_m;
  for (const Route& other : others) std::ranges::copy(subdivided(path_of(other), kGapM), std::back_inserter(taken_m));
  for (const Start& start : planning.starts) {
    if (&start != &planning.starts[vehicle])
      std::ranges::copy(subdivided({start.pad_m(), start.position_m}, kGapM), std::back_inserter(taken_m));
  }
  if (taken_m.empty() || planning.options.vehicle.fence.is_level()) return {};
  return [taken_m = std::move(taken_m), drone = planning.drone()](const Vector3& at_m) {
    return std::ranges::all_of(taken_m, [&](const Vector3& other_m) {
      return separation_m(at_m, other_m, drone) >= drone.planned_separation_m() + kGapM / 3;
    });
  };
}

}  // namespace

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

Route route_vehicle(ViewPlanning& planning, std::size_t vehicle, const std::vector<View>& views,
                    const std::vector<Route>& others) {
  const VehicleOptions& options = planning.options.vehicle;
  const Start& start = planning.starts.at(vehicle);
  const PositionRule passes_pads = rule_past_pads(planning, vehicle);
  const PositionRule passes_others = rule_past(others, planning, vehicle);
  Waypoint here{start.position_m, options.heading_rad.value_or(NAN)};
  Path path_m = {start.position_m};
  const auto go_to = [&](const Vector3& to_m) {
    const auto route = find_route(planning.airspace.value(), here, to_m, options, planning.seed + path_m.size());
    if (!route) return false;
    std::optional<Path> leg_m = Path(route->size());
    std::ranges::transform(*route, leg_m->begin(), &Waypoint::position_m);
    if (passes_others && !std::ranges::all_of(subdivided(*leg_m, 0.05), passes_others)) {
      std::optional<Path> detour_m = planning.airspace.value().find_path(here.position_m, to_m, passes_others);
      if (detour_m && length_m(*detour_m) < 1.3 * length_m(*leg_m) + 2) leg_m = std::move(detour_m);
    }
    if (passes_pads && !std::ranges::all_of(subdivided(*leg_m, 0.05), passes_pads))
      leg_m = path_past_pads(planning, vehicle, here.position_m, to_m);
    if (!leg_m) return false;
    path_m.insert(path_m.end(), leg_m->begin() + 1, leg_m->end());
    here = route->back();
    return true;
  };
  std::vector<View> reached;
  for (const View& view : views) {
    if (go_to(view.position_m)) {
      planning.views.push_back(reached.emplace_back(view));
      planning.result.views.push_back({.vehicle = static_cast<int>(vehicle)});
    } else {
      planning.result.warnings.emplace_back(
          options.floor_m ? "a view is left out, since no way to it has room for the robot's turns"
                          : "a view is left out, since another drone's pad is in the way");
    }
  }
  if (!reached.empty() && !go_to(start.position_m))
    planning.result.shortfalls.emplace_back("the way back has no room for the robot's turns");
  return planning.from_pad(route_along(path_m, reached), start);
}

namespace {

/// A vehicle that has to wait for the others may end later than they would without it. Then it stays on its pad.
Sortie route_fleet(ViewPlanning& planning, const std::vector<Shot>& shots) {
  struct Attempt {
    Sortie sortie;
    std::vector<View> views;
    ViewPlan result;
    double end_s = INFINITY;
  };
  const Attempt start{{}, planning.views, planning.result};
  Attempt best;
  const std::size_t vehicles = planning.options.starts_m.size();
  for (std::vector<Vector3> starts_m = planning.options.starts_m; !starts_m.empty(); starts_m.pop_back()) {
    planning.views = start.views;
    planning.result = start.result;
    std::vector<std::vector<View>> trips = order_views(planning, starts_m, shots);
    trips.resize(vehicles);
    Sortie sortie;
    for (const std::vector<View>& views : trips)
      sortie.cameras.push_back(route_vehicle(planning, sortie.cameras.size(), views, sortie.cameras));
    set_delays(sortie.cameras, planning.drone());
    double end_s = 0, longest_s = 0;
    for (const Route& route : sortie.cameras) {
      longest_s = std::max(longest_s, route.length_m() / planning.drone().speed_mps);
      end_s = std::max(end_s, route.delay_s + route.length_m() / planning.drone().speed_mps);
    }
    if (std::pair(planning.views.size(), -end_s) > std::pair(best.views.size(), -best.end_s))
      best = {std::move(sortie), planning.views, planning.result, end_s};
    if (best.end_s <= longest_s) break;  // Fewer vehicles would have longer routes still.
  }
  planning.views = std::move(best.views);
  planning.result = std::move(best.result);
  return std::move(best.sortie);
}

}  // namespace

void plan_views(ViewPlanning& planning, const Job& job) {
  if (planning.result.refusal.empty()) {
    job.start("choose views");
    ViewSearch search(planning.target.sample(kPlannedPoints), planning.scene(), planning.options.views, planning.seed);
    std::vector<Shot> shots = choose_shots(search);
    job.start("refine views");
    shots = refine_shots(search, std::move(shots));
    job.start("find routes");
    add_sortie(planning, route_fleet(planning, shots));
  }
  finish_plan(planning, job);
}

}  // namespace plan

ViewPlan plan_views(const Site& site, const PhotoTarget& target, const PlanOptions& options, const Context& context) {
  const Job job(context);
  plan::ViewPlanning planning(site, target, options, job);
  plan::plan_views(planning, job);
  return std::move(planning.result);
}

}  // namespace vestige
