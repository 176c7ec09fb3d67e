#pragma once

#include "host/io/file.h"
#include "kernels/backends/backend.h"
#include "vestige/voxel_map.h"

namespace vestige::io {

/// A .vmap, or an OctoMap .bt, told apart by content. Each voxel of a .bt counts as one hit or one miss.
VoxelMap read_map(const Path& file, const kernels::Backend& backend);

}  // namespace vestige::io
