// Where the lamp stood for each photo, with the camera's pose and the target: what a lamp drone logs.
#pragma once

#include <filesystem>
#include <optional>

#include "vestige/geometry.h"

namespace [[gnu::visibility("default")]] vestige {

struct LoggedPhoto {
  std::filesystem::path file;  ///< Empty for a photo in memory.
  Vector3 lamp_m;
  double power = 1;
  std::optional<Pose> world_from_camera;  ///< As logged. If every photo has one, alignment starts from them.
};

struct LampLog {
  Pose world_from_camera = Pose::Identity();  ///< At the first photo.
  double horizontal_fov_rad = 0;
  Vector3 target_m = Vector3::Zero();
  Vector3 target_normal = Vector3::UnitZ();
  std::vector<LoggedPhoto> photos;

  /// From the target, in the frame of lights.
  [[nodiscard]] Vector3 direction_to(const Vector3& lamp_m) const {
    return lights_from_world(world_from_camera) * (lamp_m - target_m).normalized();
  }
};

}  // namespace vestige
