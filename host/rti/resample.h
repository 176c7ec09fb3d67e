#pragma once

#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige::rti {

/// Takes homogeneous pixels of one picture to those of another.
using Homography = Eigen::Matrix3d;

/// Bicubic, for 8-bit images. Beyond the source, its border holds.
Image warp(const Image& source, const Homography& source_from_result, int width, int height);

/// Averages squares of pixels as their rows arrive, into an 8-bit picture of at most `longest_side` pixels.
class Shrinker {
 public:
  Shrinker(ImageShape source, int longest_side);

  void add_rows(int count, const std::uint8_t* rows);

  [[nodiscard]] int factor() const { return factor_; }
  [[nodiscard]] const Image& result() const { return result_; }

 private:
  ImageShape source_;
  int factor_;
  Image result_;
  std::vector<std::uint32_t> column_sums_;
  int next_row_ = 0;
};

Image shrink(const Image& source, int longest_side);

}  // namespace vestige::rti
