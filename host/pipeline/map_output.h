#pragma once

#include "host/io/map/map_file.h"
#include "vestige/map.h"

namespace vestige::pipeline {

void expect_map_extension(const Path& file);

/// Writes `source` as the extension says, and adds to `info` what it holds and what the format cannot.
void write_map_file(const Path& file, const map::TileSource& source, const kernels::Backend& backend, MapInfo& info);

}  // namespace vestige::pipeline
