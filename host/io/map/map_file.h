#pragma once

#include "host/base/file.h"
#include "host/map/tiles.h"
#include "kernels/backends/backend.h"

namespace vestige::io {

/// "vmap", "bt" or "ot", by content. Throws InputError for anything else.
std::string_view map_format_of(const MappedFile& contents, const Path& file);

map::Tiles open_map(const Path& file, const kernels::Backend& backend);

inline const std::vector<std::string_view> kWrittenMapExtensions = {".vmap", ".bt", ".ot", ".ply"};

/// By the file's extension. A .ply gets the centres of the occupied voxels.
map::MapTotals write_map(const Path& file, const map::TileSource& source, const kernels::Backend& backend);

}  // namespace vestige::io
