// The calibration files of the KITTI data sets.
#pragma once

#include "host/io/rig/camera_file.h"

namespace vestige::io {

/// The left colour camera, P2, of an object or odometry calibration. It gives no image size.
MountedCamera read_kitti_camera(const Path& file);

/// The cameras with the numbers `first` and the next, mounted in the frame of camera 0.
std::array<MountedCamera, 2> read_kitti_pair(const Path& file, int first);

}  // namespace vestige::io
