#pragma once

#include "kernels/rollout/rollout.h"
#include "vestige/geometry.h"

namespace vestige::map {

/// The distance to the nearest solid voxel over `region_m`, never overstated. The region's border counts as an
/// obstacle, so nothing that keeps its distance can leave it.
kernels::DistanceField make_distance_field(const std::vector<kernels::Int3>& solid, double voxel_m,
                                           const Bounds& region_m);

}  // namespace vestige::map
