#pragma once

#include "host/plan/path/viewing.h"
#include "vestige/flight_plan.h"

namespace vestige::plan {

/// Of the drone's limits: what a leg is flown with, which leaves the controller room to correct.
constexpr double kCruiseShare = 0.85;
constexpr double kBrakingShare = 0.4;

/// Of all sorties. `Plan` is FlightPlan, const or not.
template <class Plan, class Visit>
void for_each_route(Plan& plan, Visit visit) {
  const auto visit_sortie = [&](auto& sortie) {
    for (auto& route : sortie.cameras) visit(route);
    if (sortie.lamp) visit(*sortie.lamp);
  };
  visit_sortie(plan);
  for (auto& sortie : plan.later_sorties) visit_sortie(sortie);
}

/// The ways home too.
template <class Plan, class Visit>
void for_each_leg(Plan& plan, Visit visit) {
  for_each_route(plan, [&](auto& route) {
    for (auto& leg : route.legs) visit(leg);
    visit(route.way_home);
  });
}

/// `plan` with these in place of its own, of which there is at least one.
FlightPlan with_sorties(FlightPlan plan, std::vector<Sortie> sorties);

/// From its start back to its start.
std::vector<Vector3> path_of(const Route& route);

/// Of all sorties, in their order.
std::vector<Vector3> lights_of(const FlightPlan& plan);

/// In calm air, without take-off, landing and photos.
double seconds_for(const Route& route, const Drone& drone);

/// With the limits that `given` sets in place of its own, and the keep-outs of both.
Fence overridden(Fence fence, const Fence& given);

Fence moved_by(Fence fence, const Vector3& shift_m);

/// With its pads.
Bounds extent_of(const FlightPlan& plan);

/// Cuts a path that passes through the views, in their order, into legs.
Route route_along(const std::vector<Vector3>& path_m, const std::vector<View>& views);

/// Throws InputError.
void check_fence(const Fence& fence);

Drone drone_of(const VehicleOptions& vehicle);

}  // namespace vestige::plan
