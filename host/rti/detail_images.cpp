#include "host/rti/detail_images.h"

namespace vestige::rti {

DetailImages::DetailImages(const std::vector<Window>& windows, std::size_t photos, bool linear,
                           const kernels::Backend& backend)
    : photos_(photos), aligner_(backend.photo_aligner()) {
  std::vector<kernels::GreyWindow> greys;
  for (const Window& window : windows) {
    greys.push_back(
        {window.values.data(), static_cast<int>(window.values.rows()), static_cast<int>(window.values.cols())});
    index_from_photo_.emplace_back(scaling(window.pixel_of({0, 0}), window.factor).inverse());
  }
  aligner_->set_images(greys, linear);
}

kernels::ImageWarp DetailImages::warp_of(std::size_t set, std::size_t photo, const PointGrid& grid,
                                         const Homography& photo_from_common) const {
  kernels::ImageWarp warp{static_cast<std::int32_t>(set * photos_ + photo), {}};
  Eigen::Matrix<float, 3, 3, Eigen::RowMajor>::Map(warp.index_from_point) =
      (index_from_photo_[warp.image] * photo_from_common * scaling(grid.first_px, grid.factor)).cast<float>();
  return warp;
}

std::vector<Eigen::ArrayXXf> DetailImages::even_views(std::size_t set, std::size_t photo, const PointGrid& grid,
                                                      const std::vector<Homography>& photo_from_common) const {
  std::vector<kernels::ImageWarp> warps(photo_from_common.size());
  std::ranges::transform(photo_from_common, warps.begin(),
                         [&](const Homography& one) { return warp_of(set, photo, grid, one); });
  const std::vector<float> values =
      aligner_->even_views(static_cast<int>(grid.columns), static_cast<int>(grid.rows), warps);
  std::vector<Eigen::ArrayXXf> views(warps.size());
  for (std::size_t i = 0; i < views.size(); ++i)
    views[i] = Eigen::ArrayXXf::Map(&values[i * grid.size()], grid.columns, grid.rows);
  return views;
}

}  // namespace vestige::rti
