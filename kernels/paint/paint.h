// Colours points from photos. Each point takes the photo that shows it best, among those that see it.
#pragma once

#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

struct PaintedSurface {
  Points position_m;
  Points normal;                ///< Zero where it is not known. The surface is then taken to be steeply slanted.
  std::vector<float> radius_m;  ///< Of a ball that meets the neighbours' balls, and hides what is behind it.
  std::vector<std::uint8_t> is_two_sided;  ///< 0 where the normal is known to point into the air.
};

struct PhotoView {
  Float3 rotation_rows[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};  ///< Of camera_from_world.
  Float3 position_m;                                            ///< Of the camera.
  int width = 2, height = 2;                                    ///< At least 2.
  float focal_x_px = 1, focal_y_px = 1, center_x_px = 0, center_y_px = 0;
  float distortion[8] = {};  ///< k1, k2, p1, p2, k3, k4, k5, k6.

  // On the plane z = 1, before distortion.
  float most_squared_radius = 1;                          ///< Past it the lens model folds back into the image.
  float grid_left = 0, grid_top = 0, cells_per_unit = 1;  ///< The grid of depths, which covers the image.
  int grid_columns = 1, grid_rows = 1;

  [[nodiscard]] std::size_t grid_cells() const { return static_cast<std::size_t>(grid_columns) * grid_rows; }
};

struct Painting {
  std::vector<std::int32_t> photo;  ///< Counted in the order of painting; -1 for a point that none sees.
  std::vector<std::int32_t> color;
};

class Painter : public Resource {
 public:
  /// `pixels` go by rows, each with red in its lowest byte, then green and blue.
  virtual void paint(const PhotoView& view, const std::vector<std::int32_t>& pixels) = 0;

  [[nodiscard]] virtual Painting painting() = 0;
};

std::unique_ptr<Painter> make_cpu_painter(PaintedSurface surface);
std::unique_ptr<Painter> make_cuda_painter(PaintedSurface surface);

}  // namespace vestige::kernels
