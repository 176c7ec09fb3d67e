// ASTM E57. Debian has no library for it.
#pragma once

#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {

/// Checks every page's checksum. Images are not read.
std::vector<ScanEntry> open_e57(const Path& file);

/// Each scan keeps its own frame and every bit of its coordinates.
std::unique_ptr<CloudWriter> e57_writer(const Path& file, const CoordinateSystem& coordinate_system);

}  // namespace vestige::io
