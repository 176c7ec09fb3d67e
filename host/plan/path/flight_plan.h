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
  const auto visit_round = [&](auto& round) {
    for (auto& leg : round.legs) visit(leg);
    visit(round.way_home);
  };
  for (auto& round : plan.cameras) visit_round(round);
  if (plan.lamp) visit_round(*plan.lamp);
}

Fence moved_by(Fence fence, const Vector3& shift_m);
Bounds extent_of(const FlightPlan& plan);

/// Cuts a path that passes through the views, in their order, into legs.
Round round_along(const std::vector<Vector3>& path_m, const std::vector<View>& views);

}  // namespace vestige::plan
