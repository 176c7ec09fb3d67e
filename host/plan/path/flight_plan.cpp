#include "host/plan/path/flight_plan.h"

#include <algorithm>

#include "host/base/require.h"
#include "host/plan/path/airspace.h"

namespace vestige {

double Drone::seconds_for(double length_m) const {
  constexpr double kSettlingS = 0.5;
  const double cruise_mps = plan::kCruiseShare * speed_mps;
  const double ramp_mps2 = plan::kBrakingShare * acceleration_mps2;
  const double top_mps = std::min(cruise_mps, std::sqrt(length_m * ramp_mps2));
  return kSettlingS + (top_mps > 0 ? length_m / top_mps + top_mps / ramp_mps2 : 0);
}

double Route::length_m() const {
  double sum_m = plan::length_m(way_home.path_m);
  for (const Leg& leg : legs) sum_m += plan::length_m(leg.path_m);
  return sum_m;
}

double FlightPlan::flight_time_s() const {
  double sum_s = 0;
  for (const Sortie& sortie : sorties()) {
    if (!sortie.cameras.empty()) sum_s += plan::seconds_for(sortie.cameras.front(), drone);
    if (sortie.lamp) sum_s += plan::seconds_for(*sortie.lamp, drone);
  }
  return sum_s;
}

FlightPlan FlightPlan::moved_by(const Vector3& shift_m) const {
  FlightPlan moved = *this;
  plan::for_each_leg(moved, [&](Leg& leg) {
    for (Vector3& point_m : leg.path_m) point_m += shift_m;
    leg.aim_m += shift_m;
  });
  plan::for_each_route(moved, [&](Route& route) {
    if (route.ground_m) *route.ground_m += shift_m.z();
  });
  for (Sortie& sortie : moved.later_sorties) sortie.target_m += shift_m;
  moved.fence = plan::moved_by(fence, shift_m);
  moved.target_m += shift_m;
  return moved;
}

namespace plan {

FlightPlan with_sorties(FlightPlan plan, std::vector<Sortie> sorties) {
  Sortie& first = sorties.at(0);
  plan.plain_photos = first.plain_photos;
  plan.cameras = std::move(first.cameras);
  plan.lamp = std::move(first.lamp);
  plan.target_m = first.target_m;
  plan.target_normal = first.target_normal;
  plan.later_sorties.assign(sorties.begin() + 1, sorties.end());
  return plan;
}

std::vector<Vector3> path_of(const Route& route) {
  std::vector<Vector3> path_m = {route.start_m()};
  for (const Leg& leg : route.legs) path_m.insert(path_m.end(), leg.path_m.begin() + 1, leg.path_m.end());
  path_m.insert(path_m.end(), route.way_home.path_m.begin() + 1, route.way_home.path_m.end());
  return path_m;
}

std::vector<Vector3> lights_of(const FlightPlan& plan) {
  std::vector<Vector3> lights_m;
  for (const Sortie& sortie : plan.sorties()) {
    if (!sortie.lamp) continue;
    for (const Leg& leg : sortie.lamp->legs) lights_m.push_back(leg.path_m.back());
  }
  return lights_m;
}

double seconds_for(const Route& route, const Drone& drone) {
  double sum_s = drone.seconds_for(length_m(route.way_home.path_m));
  for (const Leg& leg : route.legs) sum_s += drone.seconds_for(length_m(leg.path_m));
  return sum_s;
}

Fence overridden(Fence fence, const Fence& given) {
  if (!given.outline_m.empty()) fence.outline_m = given.outline_m;
  if (std::isfinite(given.lowest_m)) fence.lowest_m = given.lowest_m;
  if (std::isfinite(given.highest_m)) fence.highest_m = given.highest_m;
  fence.keep_outs.insert(fence.keep_outs.end(), given.keep_outs.begin(), given.keep_outs.end());
  return fence;
}

void check_fence(const Fence& fence) {
  require(fence.keep_outs.size() <= 1000, "there may be at most 1,000 keep-outs");
  for (const KeepOut& zone : fence.keep_outs) {
    require(zone.box.center_m.norm() < kFarthestPositionM && std::isfinite(zone.box.yaw_rad) &&
                (zone.box.size_m.array() > 0).all() && (zone.box.size_m.array() <= 5000).all(),
            "a keep-out needs a centre, and a size above 0 and up to 5,000 m on every side");
    if (zone.margin_m) require_within(*zone.margin_m, 0, 20, "the margin of a keep-out");
  }
  require(
      fence.lowest_m <= fence.highest_m && fence.lowest_m < kFarthestPositionM && fence.highest_m > -kFarthestPositionM,
      "`fence` takes the lower height first");
  double twice_area_m2 = 0;
  for (std::size_t i = 2; i < fence.outline_m.size(); ++i) {
    const Vector2 a_m = fence.outline_m[i - 1] - fence.outline_m[0];
    const Vector2 b_m = fence.outline_m[i] - fence.outline_m[0];
    twice_area_m2 += std::abs(a_m.x() * b_m.y() - a_m.y() * b_m.x());
  }
  require(fence.outline_m.empty() || (twice_area_m2 > 0 && std::isfinite(twice_area_m2)),
          "`fence.outline_m` takes three or more corners that enclose an area");
}

Drone drone_of(const VehicleOptions& vehicle) {
  return {.radius_m = vehicle.radius_m, .speed_mps = vehicle.speed_mps, .margin_m = vehicle.margin_m};
}

Fence moved_by(Fence fence, const Vector3& shift_m) {
  for (Vector2& corner_m : fence.outline_m) corner_m += shift_m.head<2>();
  for (KeepOut& zone : fence.keep_outs) zone.box.center_m += shift_m;
  fence.lowest_m += shift_m.z();
  fence.highest_m += shift_m.z();
  return fence;
}

Bounds extent_of(const FlightPlan& plan) {
  Bounds bounds_m;
  for_each_leg(plan, [&](const Leg& leg) {
    for (const Vector3& point_m : leg.path_m) bounds_m.extend(point_m);
  });
  for_each_route(plan, [&](const Route& route) {
    if (route.ground_m) bounds_m.extend(Vector3(route.start_m().x(), route.start_m().y(), *route.ground_m));
  });
  return bounds_m;
}

Route route_along(const std::vector<Vector3>& path_m, const std::vector<View>& views) {
  Route route;
  auto from = path_m.begin();
  for (const View& view : views) {
    // The first of equals, since a way may come by the same position again.
    const auto to = std::ranges::min_element(from, path_m.end(), {}, [&](const Vector3& point_m) {
      return std::max((point_m - view.position_m).norm(), 1e-6);
    });
    route.legs.push_back({{from, to + 1}, true, view.aim_m});
    from = to;
  }
  route.way_home = {{from, path_m.end()}, true, views.empty() ? path_m.back() : views.back().aim_m};
  return route;
}

}  // namespace plan
}  // namespace vestige
