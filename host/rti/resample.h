#pragma once

#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige::rti {

/// Takes homogeneous pixels of one image to those of another.
using Homography = Eigen::Matrix3d;

/// Takes (0, 0) to `origin_px`, and a step of 1 to `factor` pixels.
inline Homography scaling(const Vector2& origin_px, double factor = 1) {
  return Homography{{factor, 0, origin_px.x()}, {0, factor, origin_px.y()}, {0, 0, 1}};
}

inline Vector2 apply(const Homography& homography, const Vector2& pixel) {
  return (homography * pixel.homogeneous()).hnormalized();
}

/// Averages squares of pixels as their rows arrive, into an 8-bit image of at most `longest_side` pixels.
class Shrinker {
 public:
  Shrinker(ImageShape source, int longest_side);

  void add_rows(int count, const std::uint8_t* rows);

  [[nodiscard]] int factor() const { return factor_; }
  [[nodiscard]] const Image& result() const { return result_; }
  [[nodiscard]] Image take() && { return std::move(result_); }

 private:
  ImageShape source_;
  int factor_;
  Image result_;
  std::vector<std::uint32_t> column_sums_;
  int next_row_ = 0;
};

Image shrink(const Image& source, int longest_side);

}  // namespace vestige::rti
