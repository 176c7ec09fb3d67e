// OctoMap's binary trees.
#pragma once

#include "host/io/file.h"
#include "vestige/voxel_map.h"

namespace vestige::io {

constexpr std::string_view kBtMagic = "# Octomap OcTree binary file";

/// Each voxel counts as one hit or one miss. `file` only names the bytes in messages.
VoxelMap decode_bt(std::string_view bytes, const Path& file);

}  // namespace vestige::io
