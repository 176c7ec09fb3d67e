#pragma once

#include "vestige/geometry.h"

namespace vestige::scan {

/// How far a scanner saw in each direction, which tells the space that it saw through.
class RangeImage {
 public:
  /// Knows nothing.
  RangeImage() = default;
  RangeImage(const std::vector<Vector3>& points_m, Vector3 scanner_m);

  /// Whether all beams in and around the direction of `point_m` went more than `margin_m` past it.
  [[nodiscard]] bool saw_through(const Vector3& point_m, double margin_m) const;

 private:
  Vector3 scanner_m_ = Vector3::Zero();
  std::vector<float> nearest_m_;
};

}  // namespace vestige::scan
