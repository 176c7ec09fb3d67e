// Gauss-Newton on all photos' homographies together, at one resolution.
//
// Aligning one photo at a time to the others would leave in any shift that follows the light, since the model takes
// it for relief. Together, the model's reply is part of the step.
#pragma once

#include "host/rti/detail_images.h"

namespace vestige::rti {

class AlignLevel {
 public:
  /// `frame` is where the homographies must hold. The grids are cut into tiles. `details` serves this alone until
  /// the next level is made of it.
  AlignLevel(const DetailImages& details, const std::vector<GridInSet>& grids, const std::vector<Vector3>& lights,
             const PixelBox& frame);

  /// Each photo's correlation with what the others predict of it, where they lie.
  Eigen::ArrayXf probe(const std::vector<Homography>& photo_from_common);

  /// Moves them, and returns the same. A level that is not the last stops sooner.
  Eigen::ArrayXf refine(std::vector<Homography>& photo_from_common, bool is_last);

  /// After `refine`: the best place for a closer look in each of `cells` by `cells` parts of the frame.
  [[nodiscard]] std::vector<Vector2> best_spots_px(int cells) const;

 private:
  /// The changes of each photo's homography, a column for each.
  using Steps = Eigen::Matrix<float, kernels::kWarpChanges, Eigen::Dynamic>;

  [[nodiscard]] std::vector<kernels::ImageWarp> warps_of(const std::vector<Homography>& photo_from_common) const;
  [[nodiscard]] Eigen::ArrayXf agreement(const std::vector<Homography>& photo_from_common) const;
  [[nodiscard]] Steps solve(const std::vector<kernels::AlignSums>& sums) const;

  const DetailImages& details_;
  Eigen::Index photos_;
  PixelBox frame_;
  Homography pixel_from_unit_;
  std::vector<GridInSet> tiles_;
};

}  // namespace vestige::rti
