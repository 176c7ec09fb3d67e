#pragma once

#include "host/io/cloud/cloud_file.h"

namespace vestige::io {

/// Records of four floats: x, y, z and reflectance.
CloudFile read_kitti_sweep(const Path& file);

}  // namespace vestige::io
