// ASTM E57. Debian has no library for it.
#pragma once

#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {

/// The prefix of the fields that E57 has no name for.
constexpr std::string_view kOwnE57Prefix = "ext";

/// Checks every page's checksum. An image goes with the scan that it names, or else with the nearest.
std::vector<ScanEntry> open_e57(const Path& file);

/// Each scan keeps its own frame and every bit of its coordinates, with its fields and images.
std::unique_ptr<CloudWriter> e57_writer(const Path& file, const CoordinateSystem& coordinate_system);

}  // namespace vestige::io
