// Which vehicle takes which views, in what order, and when it starts.
#pragma once

#include "host/plan/path/airspace.h"

namespace vestige::plan {

/// For each start, the stops of its round trip. The longest trip is as short as could be found, and then their sum.
/// `way_m` gives the true length between two positions; it is asked only for legs that a best order would use.
std::vector<std::vector<int>> share_stops(const std::vector<Vector3>& starts_m, const std::vector<Vector3>& stops_m,
                                          const std::function<double(const Vector3&, const Vector3&)>& way_m,
                                          std::uint64_t seed);

/// Gives each route a delay that keeps its vehicle apart from those before it, and out of their downwash. That holds
/// at any pace between full speed without a stop, and two thirds of it with 6 s at each stop.
void set_delays(std::vector<Route>& routes, const Drone& drone);

}  // namespace vestige::plan
