// Which vehicle takes which views, in what order, and when it starts.
#pragma once

#include "host/plan/path/airspace.h"

namespace vestige::plan {

/// For each start, the stops of its round trip. The longest trip is as short as could be found, and then their sum.
/// `way_m` gives the true length between two positions; it is asked only for legs that a best order would use.
std::vector<std::vector<int>> share_stops(const std::vector<Vector3>& starts_m, const std::vector<Vector3>& stops_m,
                                          const std::function<double(const Vector3&, const Vector3&)>& way_m,
                                          std::uint64_t seed);

/// For each path, a delay that keeps its vehicle `separation_m` from those before it while both are under way.
std::vector<double> start_delays_s(const std::vector<Path>& paths_m, double speed_mps, double separation_m);

}  // namespace vestige::plan
