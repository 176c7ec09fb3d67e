#pragma once

#include "vestige/geometry.h"

namespace vestige::scan {

/// How far a scanner saw in each direction, which tells the space that it saw through.
class RangeImage {
 public:
  /// Knows nothing.
  RangeImage() = default;
  RangeImage(const std::vector<Vector3>& points_m, const Vector3& scanner_m);

  /// Whether there are beams on every side of `point_m`, and all went more than `margin_m` past it.
  [[nodiscard]] bool saw_through(const Eigen::Vector3f& point_m, float margin_m) const;

  /// The share of the horizon above or below which it has returns.
  [[nodiscard]] double swept_share() const { return swept_share_; }

  [[nodiscard]] bool empty() const { return nearest_m_.empty(); }

 private:
  Eigen::Vector3f scanner_m_ = Eigen::Vector3f::Zero();
  double swept_share_ = 0;
  std::vector<float> nearest_m_;  // On the faces of a cube.
};

}  // namespace vestige::scan
