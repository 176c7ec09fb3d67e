// A camera's lens, and where it sits on the scanner.
#pragma once

#include "host/base/file.h"
#include "vestige/image.h"
#include "vestige/lens.h"

namespace vestige::io {

struct MountedCamera {
  Lens lens;
  Pose scanner_from_camera = Pose::Identity();
};

/// Our .yaml file, or a KITTI calibration.
MountedCamera read_camera(const Path& file);

/// With the size of `photo`, which may be a scaled copy of those that it describes. Throws InputError for another
/// shape.
Lens lens_for(Lens lens, const Path& photo, const ImageShape& shape);

void write_camera(const Path& file, const MountedCamera& camera);

}  // namespace vestige::io
