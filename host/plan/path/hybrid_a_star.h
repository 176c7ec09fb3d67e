#pragma once

#include "host/plan/path/airspace.h"

namespace vestige::plan {

struct Waypoint {
  Vector3 position_m;
  double heading_rad = 0;
};

/// A level path of straight lines and arcs of `turn_radius_m`, forwards where it can and backwards where it must, as
/// points at most 0.1 m apart. It arrives with any heading. Nothing if there is none.
std::optional<std::vector<Waypoint>> hybrid_a_star_path(const Airspace& airspace, const Waypoint& from,
                                                        const Vector3& to_m, double turn_radius_m);

}  // namespace vestige::plan
