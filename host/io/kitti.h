// The files of the KITTI data sets.
#pragma once

#include "host/io/camera_file.h"
#include "host/io/cloud_file.h"

namespace vestige::io {

/// Records of four floats: x, y, z and reflectance.
CloudFile read_kitti_sweep(const Path& file);

/// The left colour camera, P2, of an object or odometry calibration. It gives no picture size.
MountedCamera read_kitti_camera(const Path& file);

}  // namespace vestige::io
