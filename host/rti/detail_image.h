#pragma once

#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige::rti {

/// A photo's fine detail: the band-passed logarithm of its brightness. Smooth shading, exposure and the lamp's
/// fall-off drop out, so photos under different lights look alike.
class DetailImage {
 public:
  DetailImage() = default;
  DetailImage(const Image& photo, int longest_side);

  /// The value and its derivatives by the photo's x and y at one of the photo's pixels, or false outside it.
  bool sample(const Eigen::Vector2f& photo_px, Eigen::Vector3f& value_and_gradient) const;

  /// The photo's pixels for each of these.
  [[nodiscard]] int factor() const { return factor_; }

 private:
  int factor_ = 1;
  Eigen::ArrayXXf values_;  // Indexed (x, y).
};

}  // namespace vestige::rti
