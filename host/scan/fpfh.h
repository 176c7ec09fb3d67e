#pragma once

#include "vestige/geometry.h"

namespace vestige::scan {

/// Fast point feature histograms, one column for each point. It runs on the calling thread alone.
Eigen::MatrixXf describe(const std::vector<Vector3>& points_m, const std::vector<Vector3>& normals, double radius_m);

}  // namespace vestige::scan
