#pragma once

#include "host/plan/path/airspace.h"

namespace vestige::plan {

/// OMPL's RRT*, then shortened. Every leg is passable. Nothing if the two positions are not connected.
std::optional<Path> rrt_star_path(const Airspace& airspace, const Vector3& from_m, const Vector3& to_m,
                                  std::uint64_t seed);

}  // namespace vestige::plan
