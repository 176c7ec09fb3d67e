#pragma once

#include "vestige/geometry.h"
#include "vestige/lens.h"

namespace vestige::geometry {

/// A depth camera's frame as it was stored.
struct DepthPixels {
  Lens lens;  ///< Without distortion.
  Pose world_from_camera;
  double unit_m = 0;
  std::vector<std::uint16_t> depths;  ///< Along z. Both 0 and 65535 are no return.
  std::vector<std::uint8_t> rgb;      ///< For each of them, or none.

  /// With a depth of 1.
  [[nodiscard]] Vector3 first_ray_of(int row) const {
    return world_from_camera.linear() * (Vector2(0, row) - lens.center_px).cwiseQuotient(lens.focal_px).homogeneous();
  }
  [[nodiscard]] Vector3 ray_per_column() const { return world_from_camera.linear().col(0) / lens.focal_px.x(); }
};

}  // namespace vestige::geometry
