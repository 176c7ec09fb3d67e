#pragma once

#include "kernels/paint/paint.h"

namespace vestige::bench {

/// A wall of 8 x 8 m at z = 6, a panel of 1 x 1 m before it at z = 3, and a copy of the panel behind the origin.
inline kernels::PaintedSurface wall_and_panel(int steps_per_m) {
  kernels::PaintedSurface surface;
  const float step_m = 1.0f / static_cast<float>(steps_per_m);
  for (const auto& [side_m, z_m] : {std::pair{8, 6.0f}, {1, 3.0f}, {1, -3.0f}}) {
    const auto at_m = [&, side_m = side_m](int i) {
      return (static_cast<float>(i) + 0.5f) * step_m - 0.5f * static_cast<float>(side_m);
    };
    for (int row = 0; row < side_m * steps_per_m; ++row) {
      for (int column = 0; column < side_m * steps_per_m; ++column) {
        surface.position_m.push_back({at_m(column), at_m(row), z_m});
        surface.normal.push_back({0, 0, z_m > 0 ? -1.0f : 1.0f});
        surface.radius_m.push_back(0.8f * step_m);
        surface.is_two_sided.push_back(0);
      }
    }
  }
  return surface;
}

/// Along z, with a barrel distortion.
inline kernels::PhotoView view_from(kernels::Float3 position_m) {
  return {.position_m = position_m,
          .width = 256,
          .height = 200,
          .focal_x_px = 250,
          .focal_y_px = 240,
          .center_x_px = 130,
          .center_y_px = 99,
          .distortion = {-0.2f, 0.03f, 0.004f, -0.003f, 0.01f, 0.02f},
          .grid_left = -0.7f,
          .grid_top = -0.6f,
          .cells_per_unit = 300,
          .grid_columns = 420,
          .grid_rows = 360};
}

/// Red is the column, and green the row.
inline std::vector<std::int32_t> numbered_pixels(const kernels::PhotoView& view) {
  std::vector<std::int32_t> pixels(static_cast<std::size_t>(view.width) * view.height);
  for (int i = 0; i < view.width * view.height; ++i) pixels[i] = i % view.width | i / view.width << 8 | 77 << 16;
  return pixels;
}

}  // namespace vestige::bench
