#include "host/flight/detour.h"

#include <algorithm>

#include "kernels/runtime/eigen.h"

namespace vestige::flight {
namespace {

bool keeps_from(const MovingHazards& hazards, const Vector3& at_m, const Drone& drone, double separation_m,
                double clearance_m) {
  return (!hazards.other_drone_m || plan::separation_m(at_m, *hazards.other_drone_m, drone) >= separation_m) &&
         (!hazards.view || kernels::distance_to_view_m(*hazards.view, kernels::to_float3(at_m)) >= clearance_m);
}

std::optional<plan::Path> detour_keeping(double live_m, const Vector3& from_m, const Vector3& to_m,
                                         const plan::Airspace& airspace, const Drone& drone,
                                         const MovingHazards& hazards) {
  const plan::PositionRule rule = [&](const Vector3& at_m) {
    return hazards.standing_m(at_m) >= live_m &&
           keeps_from(hazards, at_m, drone, drone.planned_separation_m(), drone.planned_clearance_m());
  };
  const auto clear_near = [&](const Vector3& position_m) -> std::optional<Vector3> {
    if (airspace.is_clear(position_m) && rule(position_m)) return position_m;
    // Getting no nearer to anything on the way keeps it on this side of every wall.
    const double least_m = std::min(airspace.distance_m(position_m), drone.least_clearance_m()) - 0.02;
    const double least_live_m = std::min(hazards.standing_m(position_m), drone.least_clearance_m()) - 0.02;
    return airspace.nearest_clear(position_m, hazards.view ? 3 : 1.5, [&](const Vector3& at_m) {
      return rule(at_m) && std::ranges::all_of(plan::subdivided({position_m, at_m}, 0.05), [&](const Vector3& on_m) {
               return airspace.distance_m(on_m) >= least_m && hazards.standing_m(on_m) >= least_live_m;
             });
    });
  };
  const std::optional<Vector3> first_m = clear_near(from_m);
  const std::optional<Vector3> last_m = clear_near(to_m);
  std::optional<plan::Path> path_m = first_m && last_m ? airspace.find_path(*first_m, *last_m, rule) : std::nullopt;
  if (!path_m) return std::nullopt;
  path_m->insert(path_m->begin(), from_m);
  path_m->push_back(to_m);
  return path_m;
}

}  // namespace

bool is_flyable(const plan::Path& path_m, const plan::Airspace& airspace, const Drone& drone,
                const MovingHazards& hazards) {
  return std::ranges::all_of(plan::subdivided(path_m, 0.05), [&](const Vector3& at_m) {
    return airspace.distance_m(at_m) > drone.least_clearance_m() &&
           keeps_from(hazards, at_m, drone, drone.least_separation_m(), drone.least_clearance_m());
  });
}

std::optional<plan::Path> find_detour(const Vector3& from_m, const Vector3& to_m, const plan::Airspace& airspace,
                                      const Drone& drone, const MovingHazards& hazards) {
  constexpr double kSpareM = 0.04;
  std::optional<plan::Path> path_m =
      detour_keeping(drone.planned_clearance_m(), from_m, to_m, airspace, drone, hazards);
  if (path_m || !hazards.remembered) return path_m;
  return detour_keeping(drone.least_clearance_m() + kSpareM, from_m, to_m, airspace, drone, hazards);
}

bool can_land(const Vector3& from_m, const plan::Airspace& airspace, const Drone& drone, const MovingHazards& hazards) {
  constexpr double kStepM = 0.05;
  constexpr double kTouchM = 0.1;
  constexpr double kBorderM = 1;  // The field takes its own border for an obstacle.
  Vector3 ground_m = from_m;
  while (ground_m.z() > airspace.bounds_m().min().z() && airspace.distance_m(ground_m) > kTouchM)
    ground_m.z() -= kStepM;
  const auto is_clear = [&](const Vector3& at_m) {
    return std::min(airspace.distance_m(at_m), hazards.standing_m(at_m)) >=
               std::min(drone.radius_m, at_m.z() - ground_m.z() - kTouchM) &&
           keeps_from({hazards.other_drone_m}, at_m, drone, drone.least_separation_m(), 0);
  };
  const auto bears = [&](const Vector3& side) {
    return airspace.distance_m(ground_m + drone.radius_m * side) < 2 * kTouchM;
  };
  return ground_m.z() > airspace.bounds_m().min().z() + kBorderM &&
         std::ranges::all_of(plan::subdivided({from_m, ground_m}, kStepM), is_clear) && bears({1, 0, 0}) &&
         bears({-1, 0, 0}) && bears({0, 1, 0}) && bears({0, -1, 0});
}

std::optional<double> climb_m(const Vector3& from_m, const plan::Airspace& airspace, const Drone& drone) {
  constexpr double kStepM = 0.05;
  constexpr double kFloorSlackM = 0.3;  // The field takes the floor for higher than it is.
  const double lowest_m = std::min(1.0, airspace.fence().highest_m - from_m.z());
  const double highest_m = 3 + std::max(0.0, airspace.fence().lowest_m - from_m.z());
  for (int step = 0; step * kStepM < highest_m; ++step) {
    const double rise_m = step * kStepM;
    const Vector3 at_m = from_m + Vector3(0, 0, rise_m);
    const double distance_m = airspace.distance_m(at_m);
    if (distance_m < std::min(drone.radius_m, rise_m - kFloorSlackM)) return std::nullopt;
    if (rise_m >= lowest_m && distance_m >= drone.planned_clearance_m() && at_m.z() >= airspace.fence().lowest_m)
      return rise_m;
  }
  return std::nullopt;
}

}  // namespace vestige::flight
