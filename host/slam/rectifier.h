#pragma once

#include "host/slam/frame.h"
#include "vestige/slam.h"

namespace vestige::slam {

/// Turns both images into those of parallel pinhole cameras, as wide as both lenses fill.
class Rectifier {
 public:
  /// Throws InputError.
  explicit Rectifier(const StereoRig& rig);

  [[nodiscard]] const StereoCamera& camera() const { return camera_; }
  [[nodiscard]] const Pose& rectified_from_left() const { return rectified_from_left_; }

  /// `which` is 0 for left.
  [[nodiscard]] kernels::PixelSources sources(int which) const;

 private:
  struct Side {
    Lens lens;
    Eigen::Matrix3d lens_from_rectified;
  };

  [[nodiscard]] Vector2 source_px(const Side& side, double x_px, double y_px) const;
  [[nodiscard]] bool is_filled() const;
  void choose_camera();

  bool is_fisheye_;
  std::array<Side, 2> sides_;
  StereoCamera camera_;
  Pose rectified_from_left_ = Pose::Identity();
};

}  // namespace vestige::slam
