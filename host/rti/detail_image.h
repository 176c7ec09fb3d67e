#pragma once

#include "host/rti/resample.h"
#include "host/rti/window.h"

namespace vestige::rti {

/// Points in the frame that all photos share, `factor` pixels apart.
struct PointGrid {
  Vector2 first_px = Vector2::Zero();
  int factor = 1;
  Eigen::Index columns = 0;
  Eigen::Index rows = 0;

  [[nodiscard]] Eigen::Index size() const { return columns * rows; }
  [[nodiscard]] Vector2 point_px(Eigen::Index i) const {
    const Eigen::Index row = i / columns;
    return first_px + factor * Vector2(i % columns, row);
  }
  [[nodiscard]] Vector2 center_px() const { return first_px + factor * Vector2(columns - 1, rows - 1) / 2; }
};

/// A photo's fine detail: how far its linear brightness stands from that nearby, as a share of it. Smooth shading,
/// exposure and the lamp's fall-off drop out, so photos under different lights look alike.
class DetailImage {
 public:
  DetailImage() = default;
  DetailImage(Window window, bool linear);

  /// Writes one value for each point, by rows, and whether it lies in the window. Outside, both are 0.
  void sample(const PointGrid& grid, const Homography& photo_from_common, float* values, float* inside) const;

 private:
  Window window_;
};

/// Divides out the local contrast, so that a shadow's edge counts no more than the grain beside it.
Eigen::ArrayXXf with_even_contrast(const Eigen::ArrayXXf& detail);

}  // namespace vestige::rti
