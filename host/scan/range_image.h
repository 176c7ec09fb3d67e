#pragma once

#include <mutex>

#include "kernels/backends/backend.h"
#include "kernels/sight/sight.h"
#include "vestige/geometry.h"

namespace vestige::scan {

/// The space that a scanner saw through: where there are beams on every side of a point, and all went more than a
/// margin past it. Several threads may ask at once.
class RangeImage {
 public:
  /// Knows nothing.
  RangeImage() = default;
  RangeImage(const std::vector<Vector3>& points_m, const Vector3& scanner_m, const kernels::Backend& backend);

  /// For each pose, the share of the points that it puts there.
  [[nodiscard]] std::vector<double> shares_seen_through(const kernels::Points& points_m,
                                                        const std::vector<Pose>& scan_from_points,
                                                        double margin_m) const;

  /// Their numbers.
  [[nodiscard]] std::vector<std::int32_t> seen_through(const kernels::Points& points_m, const Pose& scan_from_points,
                                                       double margin_m) const;

  /// The share of the horizon above or below which it has returns.
  [[nodiscard]] double swept_share() const { return swept_share_; }

  [[nodiscard]] bool empty() const { return cube_ == nullptr; }

 private:
  double swept_share_ = 0;
  std::unique_ptr<kernels::RangeCube> cube_;
  std::unique_ptr<std::mutex> mutex_;
};

}  // namespace vestige::scan
