#pragma once

#include "host/base/file.h"
#include "vestige/slam.h"

namespace vestige::io {

/// Writes the pairs of a rectified rig in KITTI's layout for odometry.
class KittiRecorder {
 public:
  KittiRecorder(Path folder, const StereoRig& rig);

  void add(double time_s, const GreyImage& left, const GreyImage& right);
  void finish() const;

 private:
  Path folder_;
  std::string times_;
  std::size_t frames_ = 0;
};

}  // namespace vestige::io
