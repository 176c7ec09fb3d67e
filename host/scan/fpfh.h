#pragma once

#include "kernels/match/match.h"
#include "vestige/geometry.h"

namespace vestige::scan {

/// Fast point feature histograms, one for each point. It runs on the calling thread alone.
kernels::Descriptors describe(const std::vector<Vector3>& points_m, const std::vector<Vector3>& normals,
                              double radius_m);

}  // namespace vestige::scan
