#pragma once

#include "kernels/backends/backend.h"
#include "vestige/geometry.h"

namespace vestige::scan {

/// Turns each surfel to the side that it was seen from. `cosines` holds, for each, the cosine between its normal and
/// the way to its scanner; NaN where that is unknown, and those stay as they are.
///
/// Where a beam only grazed a wall, the cosine's sign is mostly noise, and a wrong one would send the camera behind the
/// wall. Such surfels follow their neighbours instead.
void orient_surfels(std::vector<Surfel>& surfels, const std::vector<double>& cosines, const kernels::Backend& backend);

}  // namespace vestige::scan
