// Vestige's own map format, which docs/formats.md describes.
#pragma once

#include "host/base/file.h"
#include "host/io/image/row_writer.h"
#include "host/map/tiles.h"
#include "kernels/backends/backend.h"

namespace vestige::io {

constexpr std::string_view kVmapMagic = "VMAP";

/// The same voxels and measurements give the same bytes, from any source and on any back end. A map that lists no
/// measurement is stored as one.
map::MapTotals write_vmap(const map::TileSource& source, const ByteSink& sink, const kernels::Backend& backend);

std::string encode_vmap(const map::TileSource& source, const kernels::Backend& backend);

/// Reads the index. Each tile is checked when it is loaded. `file` only names the bytes in messages.
map::Tiles open_vmap(const MappedFile& contents, const Path& file, const kernels::Backend& backend);

/// As `tiles_of`, but a map that lists no measurement gets the one that its file would.
map::Tiles listed_tiles_of(const VoxelMap& map);

}  // namespace vestige::io
