// Vestige's own map format, which docs/formats.md describes.
#pragma once

#include "host/io/file.h"
#include "kernels/backends/backend.h"
#include "vestige/voxel_map.h"

namespace vestige::io {

constexpr std::string_view kVmapMagic = "VMAP";

/// The same map gives the same bytes on every back end.
std::string encode_vmap(const VoxelMap& map, const kernels::Backend& backend);

/// `file` only names the bytes in messages.
VoxelMap decode_vmap(std::string_view bytes, const Path& file, const kernels::Backend& backend);

/// The known voxels as the octree kernels take them.
kernels::VoxelList list_voxels(const VoxelMap& map);

}  // namespace vestige::io
