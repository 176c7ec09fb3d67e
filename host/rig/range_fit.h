// A depth camera's range error, from boards whose distance its own corners give.
#pragma once

#include "host/base/count_image.h"
#include "vestige/rig.h"

namespace vestige::rig {

struct RangeSample {
  double reading_m;
  double z_m;
  double ray_length;  ///< For a z of 1.
};

/// Medians over the quarters of the pattern. A quarter with few readings gives none.
std::vector<RangeSample> sample_board(const CountImage& depth, double unit_m, const Lens& lens,
                                      const Pose& camera_from_board, const Chessboard& board);

/// Takes the polynomial, and the meaning of a reading unless that is given, that best predict each view from the
/// others. No view may be empty.
std::pair<RangeModel, RigCalibration::RangeFit> fit_range(const std::vector<std::vector<RangeSample>>& views,
                                                          std::optional<bool> is_along_ray);

}  // namespace vestige::rig
