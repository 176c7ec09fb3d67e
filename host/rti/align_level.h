// Gauss-Newton on all photos' homographies together, at one resolution.
//
// Aligning one photo at a time to the others would leave in any shift that follows the light, since the model takes
// it for relief. Together, the model's reply is part of the step.
#pragma once

#include "host/rti/align_tile.h"

namespace vestige::rti {

class AlignLevel {
 public:
  /// `frame` is where the homographies must hold.
  AlignLevel(std::vector<Vector3> lights, const PixelBox& frame);

  /// `details` has one entry for each photo, and must outlive this. The grid is cut into tiles.
  void add(const std::vector<DetailImage>& details, const PointGrid& grid);

  /// Each photo's correlation with what the others predict of it, where they lie.
  Eigen::ArrayXf probe(const std::vector<Homography>& photo_from_common);

  /// Moves them, and returns the same. A level that is not the last stops sooner.
  Eigen::ArrayXf refine(std::vector<Homography>& photo_from_common, bool is_last);

  /// After `refine`: the best place for a closer look in each of `cells` by `cells` parts of the frame.
  [[nodiscard]] std::vector<Vector2> best_spots_px(int cells) const;

 private:
  void update(const std::vector<Homography>& photo_from_common);
  [[nodiscard]] Eigen::ArrayXf agreement(const std::vector<Homography>& photo_from_common) const;
  [[nodiscard]] Steps solve() const;

  std::vector<Vector3> lights_;
  PixelBox frame_;
  Homography pixel_from_unit_;
  int factor_ = 1;
  std::vector<AlignTile> tiles_;
};

}  // namespace vestige::rti
