#pragma once

#include "vestige/geometry.h"

namespace vestige::scan {

struct Downsampled {
  std::vector<Vector3> points_m;
  std::vector<std::size_t> first_source;  ///< For each, the first of the given points that went into it.
};

/// The centroid of the points in each voxel, in the order that the voxels are first met.
Downsampled downsample(const std::vector<Vector3>& points_m, double voxel_m);

Bounds bounds_of(const std::vector<Vector3>& points_m);

/// The median on each axis: a centre that stray points do not move.
Vector3 middle_of(const std::vector<Vector3>& points_m);

/// A scan in its own frame has its scanner at the origin. One that lies far from the origin was moved, and its
/// scanner's place is lost.
bool is_in_scanner_frame(const Cloud& scan);

}  // namespace vestige::scan
