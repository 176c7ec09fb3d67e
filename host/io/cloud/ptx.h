// Leica's PTX: grids of points as text, each after a header with its pose.
#pragma once

#include "host/io/cloud/cloud_file.h"

namespace vestige::io {

/// What is not rigid in a scan's matrix goes into its points.
std::vector<ScanEntry> open_ptx(const Path& file);

}  // namespace vestige::io
