// The counts, colours and temperatures of a tile, coded by how they differ from their neighbours'.
#pragma once

#include <string>

#include "host/map/tiles.h"

namespace vestige::io {

/// Empty if each voxel has one hit or one miss, and nothing else. Throws InputError for a colour or temperature that
/// the voxel's hits cannot have given.
std::string encode_values(const map::Tile& tile);

/// `tile` comes with one hit in each occupied voxel and one miss in each free one. Returns false for damaged bytes.
bool decode_values(std::string_view bytes, map::Tile& tile);

}  // namespace vestige::io
