#pragma once

#include "vestige/geometry.h"

namespace [[gnu::visibility("default")]] vestige {

/// A real camera's projection, in OpenCV's model. Pixel (0, 0) has its centre at (0, 0).
struct Lens {
  int width = 0;  ///< Of the photos that it describes; 0 if that is not known.
  int height = 0;
  Vector2 focal_px = Vector2::Ones();
  Vector2 center_px = Vector2::Zero();
  std::array<double, 8> distortion{};  ///< k1, k2, p1, p2, k3, k4, k5, k6.
};

/// Standard deviations of a calibrated lens's terms.
struct LensDeviation {
  Vector2 focal_px = Vector2::Zero();
  Vector2 center_px = Vector2::Zero();
  std::array<double, 5> distortion{};  ///< 0 for a term that was not fitted.
};

/// A pattern in the middle of a flat rectangle.
struct Chessboard {
  int columns = 9;  ///< Of inner corners.
  int rows = 6;
  double square_m = 0.1;
  Vector2 size_m = Vector2::Zero();  ///< Of the rectangle, with the side that the columns are counted along first.
};

}  // namespace vestige
