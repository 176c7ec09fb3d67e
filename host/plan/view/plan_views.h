#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// For each start, the shots of its round trip, in their order.
std::vector<std::vector<View>> order_views(const ViewPlanning& planning, const std::vector<Vector3>& starts_m,
                                           const std::vector<Shot>& shots);

/// From the vehicle's start through `views` and back. Those that it can get to become views of the plan. Where a small
/// detour does it, the route keeps apart from `others`, so that neither has to wait.
Route route_vehicle(ViewPlanning& planning, std::size_t vehicle, const std::vector<View>& views,
                    const std::vector<Route>& others = {});

/// Chooses the views of a site that is known, routes them and signs them off.
void plan_views(ViewPlanning& planning, const Job& job);

}  // namespace vestige::plan
