#pragma once

#include "host/base/scratch.h"
#include "host/map/tiles.h"

namespace vestige::map {

/// A copy that waits in `scratch`. It is several times as large as a .vmap, and many times as quick to write and read.
Tiles spill(const TileSource& source, const std::shared_ptr<Scratch>& scratch);

}  // namespace vestige::map
