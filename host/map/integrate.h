#pragma once

#include "host/scan/surface.h"
#include "vestige/voxel_map.h"

namespace vestige::map {

/// Beams clear no more than this many voxels, which bounds the memory that stray far returns can take.
constexpr int kLongestBeamVoxels = 500;

/// Adds one scan, given relative to the map's origin: a hit for each voxel with a return, and a miss for each other
/// voxel that a beam crossed. Scans can be added in any order with the same result.
void integrate(const scan::PlacedScan& scan, VoxelMap& map);

}  // namespace vestige::map
