#pragma once

#include "host/rti/resample.h"
#include "host/rti/window.h"
#include "kernels/align/align.h"
#include "kernels/backends/backend.h"

namespace vestige::rti {

/// Points in the frame that all photos share, `factor` pixels apart.
struct PointGrid {
  Vector2 first_px = Vector2::Zero();
  int factor = 1;
  Eigen::Index columns = 0;
  Eigen::Index rows = 0;

  [[nodiscard]] Eigen::Index size() const { return columns * rows; }
  [[nodiscard]] Vector2 point_px(Eigen::Index i) const {
    const Eigen::Index row = i / columns;
    return first_px + factor * Vector2(i % columns, row);
  }
  [[nodiscard]] Vector2 center_px() const { return first_px + factor * Vector2(columns - 1, rows - 1) / 2; }
};

/// A grid over one set of the detail images.
struct GridInSet {
  PointGrid grid;
  std::size_t set = 0;
};

/// The fine detail of sets of windows, on the back end. A set has one window for each photo.
class DetailImages {
 public:
  /// `windows` has the sets one after another.
  DetailImages(const std::vector<Window>& windows, std::size_t photos, bool linear, const kernels::Backend& backend);

  [[nodiscard]] kernels::PhotoAligner& aligner() const { return *aligner_; }
  [[nodiscard]] kernels::ImageWarp warp_of(std::size_t set, std::size_t photo, const PointGrid& grid,
                                           const Homography& photo_from_common) const;

  /// What each of `photo_from_common` makes of the photo at the grid's points, with its local contrast divided out.
  [[nodiscard]] std::vector<Eigen::ArrayXXf> even_views(std::size_t set, std::size_t photo, const PointGrid& grid,
                                                        const std::vector<Homography>& photo_from_common) const;

 private:
  std::size_t photos_;
  std::vector<Homography> index_from_photo_;
  std::unique_ptr<kernels::PhotoAligner> aligner_;
};

}  // namespace vestige::rti
