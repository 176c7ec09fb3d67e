#pragma once

#include <cmath>

#include "kernels/fuse/fuse.h"

namespace vestige::bench {

/// Without distortion, at `x_m` in the depth camera's frame, and turned by `yaw_rad` about y.
inline kernels::FusedCamera plain_camera(int width, int height, float focal_px, float x_m = 0, float yaw_rad = 0) {
  const float c = std::cos(yaw_rad), s = std::sin(yaw_rad);
  kernels::FusedCamera camera{{.rotation_rows = {{c, 0, -s}, {0, 1, 0}, {s, 0, c}},
                               .translation_m = {-c * x_m, 0, -s * x_m},
                               .width = width,
                               .height = height,
                               .focal_x_px = focal_px,
                               .focal_y_px = focal_px,
                               .center_x_px = static_cast<float>(width - 1) / 2,
                               .center_y_px = static_cast<float>(height - 1) / 2}};
  for (int row = 0; row < height; ++row) {
    for (int column = 0; column < width; ++column) {
      camera.ray_x.push_back((static_cast<float>(column) - camera.view.center_x_px) / focal_px);
      camera.ray_y.push_back((static_cast<float>(row) - camera.view.center_y_px) / focal_px);
    }
  }
  return camera;
}

/// Depth, colour and temperature.
inline kernels::FuseSetup three_camera_head() {
  return {.cameras = {plain_camera(176, 144, 128), plain_camera(1280, 960, 1342, 0.04f),
                      plain_camera(640, 512, 466, -0.1f)}};
}

/// A wall at z = 4, and a square panel of 0.6 m at z = 2.
inline std::vector<float> wall_and_panel_z_m(const kernels::FusedCamera& depth) {
  std::vector<float> z_m(depth.ray_x.size());
  for (std::size_t i = 0; i < z_m.size(); ++i)
    z_m[i] = std::max(std::abs(depth.ray_x[i]), std::abs(depth.ray_y[i])) < 0.15f ? 2 : 4;
  return z_m;
}

}  // namespace vestige::bench
