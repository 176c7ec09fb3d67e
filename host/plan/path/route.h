#pragma once

#include "host/plan/path/hybrid_a_star.h"

namespace vestige::plan {

/// By hybrid A* at a fixed height, and otherwise by RRT*. A heading of NaN is free. Nothing if there is no way.
std::optional<std::vector<Waypoint>> find_route(const Airspace& airspace, Waypoint from, const Vector3& to_m,
                                                const VehicleOptions& vehicle, std::uint64_t seed);

}  // namespace vestige::plan
