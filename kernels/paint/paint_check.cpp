#include "kernels/backends/check_case.h"
#include "kernels/paint/paint.h"

namespace vestige::kernels::check {

/// A small wall before a large one. The points lie clear of every edge, where rounding could decide.
Outputs run_paint(const Backend& backend) {
  PaintedSurface surface;
  for (int i = 0; i < 600; ++i) {
    const int row = i / 20;
    const bool is_near = row >= 20;
    const float depth_m = is_near ? 2 : 4;
    const float x = 0.04f * static_cast<float>(i % 20) - 0.38f;
    const float y = 0.04f * static_cast<float>(row % 20) - 0.38f;
    surface.position_m.push_back({x * depth_m, y * depth_m, depth_m});
    surface.normal.push_back({0, 0, -1});
    surface.radius_m.push_back(0.02f * depth_m);
    surface.is_two_sided.push_back(0);
  }
  const PhotoView view{.width = 64,
                       .height = 64,
                       .focal_x_px = 64,
                       .focal_y_px = 64,
                       .center_x_px = 31.5f,
                       .center_y_px = 31.5f,
                       .distortion = {-0.1f},
                       .grid_left = -0.6f,
                       .grid_top = -0.6f,
                       .cells_per_unit = 100,
                       .grid_columns = 120,
                       .grid_rows = 120};
  std::vector<std::int32_t> pixels(std::size_t{64} * 64);
  for (std::size_t i = 0; i < pixels.size(); ++i) pixels[i] = static_cast<std::int32_t>(i % 64 * 2 + i / 64);
  const auto painter = backend.painter(surface);
  painter->paint(view, pixels);
  const Painting painting = painter->painting();
  Outputs outputs;
  outputs.add_exact(painting.photo);
  outputs.add(painting.color, 1);
  return outputs;
}

}  // namespace vestige::kernels::check
