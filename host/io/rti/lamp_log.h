// Where the lamp stood for each photo, with the camera's pose and the target: what a lamp drone logs.
#pragma once

#include "host/base/file.h"
#include "vestige/geometry.h"

namespace vestige::io {

struct LoggedPhoto {
  Path file;
  Vector3 lamp_m;
  double power = 1;
};

struct LampLog {
  Pose world_from_camera = Pose::Identity();  ///< At the first photo.
  double horizontal_fov_rad = 0;
  Vector3 target_m = Vector3::Zero();
  Vector3 target_normal = Vector3::UnitZ();
  std::vector<LoggedPhoto> photos;
};

/// YAML, or JSON with the same keys.
LampLog read_lamp_log(const Path& file);

/// Writes the photos' names without their folder.
void write_lamp_log(const Path& file, const LampLog& log);

}  // namespace vestige::io
