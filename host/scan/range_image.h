#pragma once

#include "vestige/geometry.h"

namespace vestige::scan {

/// How far a scanner saw in each direction, which tells the space that it saw through.
class RangeImage {
 public:
  static constexpr int kFaceBins = 96;
  static constexpr int kWidestGap = 3;  ///< Between the beams of a sparse scan, in bins. Each face has such a margin.
  static constexpr int kSide = kFaceBins + 2 * kWidestGap;

  /// Knows nothing.
  RangeImage() = default;
  RangeImage(const std::vector<Vector3>& points_m, const Vector3& scanner_m);

  /// Whether there are beams on every side of `point_m`, and all went more than `margin_m` past it.
  [[nodiscard, gnu::always_inline]] bool saw_through(const Eigen::Vector3f& point_m, float margin_m) const {
    if (empty()) return false;
    const float x = point_m.x() - scanner_m_.x(), y = point_m.y() - scanner_m_.y(), z = point_m.z() - scanner_m_.z();
    const int bin = std::abs(z) > std::max(std::abs(x), std::abs(y))
                        ? bin_of(2, z, x, y)
                        : (std::abs(y) > std::abs(x) ? bin_of(1, y, x, z) : bin_of(0, x, y, z));
    return bin >= 0 && std::sqrt(x * x + (y * y + z * z)) + margin_m < nearest_m_[bin];
  }

  /// The share of the horizon above or below which it has returns.
  [[nodiscard]] double swept_share() const { return swept_share_; }

  [[nodiscard]] bool empty() const { return nearest_m_.empty(); }

 private:
  /// On the face across `axis`; -1 beyond its margin.
  [[gnu::always_inline]] static int bin_of(int axis, float along_m, float across_m, float up_m) {
    const float scale = kFaceBins / 2.0f / std::max(std::abs(along_m), 1e-20f);
    const float column = across_m * scale + kSide / 2.0f;
    const float row = up_m * scale + kSide / 2.0f;
    if (!(column >= 0 && column < kSide && row >= 0 && row < kSide)) return -1;
    return ((2 * axis + (along_m < 0 ? 1 : 0)) * kSide + static_cast<int>(row)) * kSide + static_cast<int>(column);
  }
  Eigen::Vector3f scanner_m_ = Eigen::Vector3f::Zero();
  double swept_share_ = 0;
  std::vector<float> nearest_m_;  // On the faces of a cube.
};

}  // namespace vestige::scan
