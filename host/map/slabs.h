// A scan of long rays in fine voxels may outgrow the memory by itself, and is then carved a slab at a time.
#pragma once

#include "kernels/carve/carve.h"

namespace vestige::map {

/// They fill all space, and the voxels that `update` touches in each take about `most_bytes` or less.
std::vector<kernels::CellBox> slabs_of(const kernels::GridUpdate& update, std::size_t most_bytes);

}  // namespace vestige::map
