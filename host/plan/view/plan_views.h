#pragma once

#include "host/plan/view/view_planning.h"

namespace vestige::plan {

/// For each start, the shots of its round trip, in their order.
std::vector<std::vector<View>> order_views(const ViewPlanning& planning, const std::vector<Vector3>& starts_m,
                                           const std::vector<Shot>& shots);

/// Gives the next vehicle its path from its start through `views` and back. A view that it cannot get to is left out.
void route_vehicle(ViewPlanning& planning, const std::vector<View>& views);

/// Chooses the views of a site that is known, routes them and judges them.
void plan_views(ViewPlanning& planning, const Job& job);

}  // namespace vestige::plan
