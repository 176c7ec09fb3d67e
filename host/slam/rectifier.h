#pragma once

#include <opencv2/core/mat.hpp>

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

  /// `side` is 0 for left. Throws InputError for the wrong size.
  [[nodiscard]] cv::Mat rectify(int side, const GreyImage& image) const;

 private:
  /// Where a pixel comes from: the first of four, and the 256ths of the way to the others.
  struct Source {
    std::int32_t first;
    std::uint8_t across, down;
  };

  struct Side {
    Lens lens;
    Eigen::Matrix3d lens_from_rectified;
    std::vector<Source> sources;  // Empty for an image that is rectified already.
  };

  [[nodiscard]] Vector2 source_px(const Side& side, double x_px, double y_px) const;
  [[nodiscard]] bool is_filled() const;
  void choose_camera();
  void make_tables(Side& side) const;

  bool is_fisheye_;
  std::array<Side, 2> sides_;
  StereoCamera camera_;
  Pose rectified_from_left_ = Pose::Identity();
};

}  // namespace vestige::slam
