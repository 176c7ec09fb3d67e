// A stereo camera as an obstacle sensor.
#pragma once

#include "vestige/vehicle.h"

namespace vestige::flight {

/// It matches shrunken images, since obstacles need few pixels and little time. Any number of threads may use it.
class StereoRanges {
 public:
  /// Throws InputError.
  StereoRanges(const StereoMount& mount, bool is_on_gimbal);

  [[nodiscard]] RangeFrame frame_of(double time_s, std::function<std::array<GreyImage, 2>()> read_pair) const;

 private:
  int shrink_;
  DenseStereo dense_;
  Pose carrier_from_left_;
  bool is_on_gimbal_;
};

}  // namespace vestige::flight
