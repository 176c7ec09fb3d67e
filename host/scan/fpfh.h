#pragma once

#include "kernels/match/match.h"
#include "vestige/geometry.h"

namespace vestige::scan {

/// Fast point feature histograms (Rusu et al. 2009) over all neighbours within `radius_m`: the roots of 33 bins for
/// each point. Distances between roots compare histograms better than plain ones, which a wall's one full bin would
/// rule.
kernels::Descriptors compute_fpfh(const std::vector<Vector3>& points_m, const std::vector<Vector3>& normals,
                                  double radius_m);

}  // namespace vestige::scan
