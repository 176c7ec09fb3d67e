// How far a scanner saw in each direction, on the faces of a cube round it. That tells the space that it saw through.
#pragma once

#include <memory>

#include "kernels/runtime/rigid.h"

namespace vestige::kernels {

class RangeCube : public Resource {
 public:
  static constexpr int kFaceBins = 96;
  static constexpr int kWidestGap = 3;  ///< Between the beams of a sparse scan, in bins.

  virtual void set_scan(const Points& points_m, Float3 scanner_m) = 0;

  /// For each pose, how many of the points it puts where there are beams on every side, and all went more than
  /// `margin_m` past. With `which`, those of the first pose are listed there, in order.
  virtual std::vector<std::int32_t> count_seen_through(const Points& points_m,
                                                       const std::vector<Rigid>& scan_from_points, float margin_m,
                                                       std::vector<std::int32_t>* which) = 0;
};

std::unique_ptr<RangeCube> make_cpu_range_cube();
std::unique_ptr<RangeCube> make_cuda_range_cube();

}  // namespace vestige::kernels
