#pragma once

#include "host/plan/path/viewing.h"
#include "vestige/flight_plan.h"

namespace vestige::plan {

/// Of the drone's limits: what a leg is flown with, which leaves the controller room to correct.
constexpr double kCruiseShare = 0.85;
constexpr double kBrakingShare = 0.4;

/// The ways home too. `Plan` is FlightPlan, const or not.
template <class Plan, class Visit>
void for_each_leg(Plan& plan, Visit visit) {
  const auto visit_route = [&](auto& route) {
    for (auto& leg : route.legs) visit(leg);
    visit(route.way_home);
  };
  for (auto& route : plan.cameras) visit_route(route);
  if (plan.lamp) visit_route(*plan.lamp);
}

Fence moved_by(Fence fence, const Vector3& shift_m);
Bounds extent_of(const FlightPlan& plan);

/// Cuts a path that passes through the views, in their order, into legs.
Route route_along(const std::vector<Vector3>& path_m, const std::vector<View>& views);

/// Throws InputError.
void check_fence(const Fence& fence);

Drone drone_of(const VehicleOptions& vehicle);

}  // namespace vestige::plan
