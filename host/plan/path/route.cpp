#include "host/plan/path/route.h"

#include "host/plan/path/rrt_star.h"

namespace vestige::plan {

std::optional<std::vector<Waypoint>> find_route(const Airspace& airspace, Waypoint from, const Vector3& to_m,
                                                const VehicleOptions& vehicle, std::uint64_t seed) {
  std::optional<Path> path_m;
  if (airspace.fence().is_level()) {
    path_m = airspace.find_path(from.position_m, to_m);
    if (!path_m) return std::nullopt;
    const Vector3 ahead_m = (*path_m)[1] - from.position_m;
    if (std::isnan(from.heading_rad)) from.heading_rad = std::atan2(ahead_m.y(), ahead_m.x());
    auto route = hybrid_a_star_path(airspace, from, to_m, vehicle.turn_radius_m);
    // Where the arcs do not fit, a drone can still stop and turn on the spot.
    if (route || vehicle.floor_m) return route;
  } else {
    path_m = rrt_star_path(airspace, from.position_m, to_m, seed);
    if (!path_m) return std::nullopt;
  }
  std::vector<Waypoint> route(path_m->size());
  std::ranges::transform(*path_m, route.begin(), [](const Vector3& at_m) { return Waypoint{at_m, NAN}; });
  return route;
}

}  // namespace vestige::plan
