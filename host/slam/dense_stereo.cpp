#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>

#include "host/base/require.h"
#include "host/slam/features.h"
#include "kernels/runtime/arena.h"

namespace vestige {
namespace {

/// For cv::remap. It is empty for an image that is rectified already.
cv::Mat2f places_of(const kernels::PixelSources& sources, const slam::StereoCamera& camera) {
  cv::Mat2f places_px;
  if (!sources.first.empty()) places_px.create(camera.height, camera.width);
  for (int i = 0; i < std::ssize(sources.first); ++i) {
    const auto [y, x] = std::div(sources.first[i], sources.width);
    places_px(i) = {static_cast<float>(x + (sources.fractions[i] & 255) / 256.0),
                    static_cast<float>(y + (sources.fractions[i] >> 8) / 256.0)};
  }
  return places_px;
}

/// Semi-global matching fills a blank wall with whatever lies about it, so there must be detail along the row nearby.
cv::Mat1b has_detail(const cv::Mat1b& image) {
  constexpr double kLeastSlope = 8;  // Of Sobel's filter: one grey level a pixel.
  cv::Mat slopes;
  cv::Sobel(image, slopes, CV_16S, 1, 0);
  cv::convertScaleAbs(slopes, slopes);
  cv::blur(slopes, slopes, {9, 9});
  return slopes > kLeastSlope;
}

}  // namespace

struct [[gnu::visibility("hidden")]] DenseStereo::State {
  StereoRig rig;
  slam::Rectifier rectifier;
  std::array<cv::Mat2f, 2> places_px;

  [[nodiscard]] cv::Mat1b rectified(const GreyImage& image, std::size_t side) const {
    const Lens& lens = side == 0 ? rig.left : rig.right;
    slam::check_image(image, lens.width, lens.height, side == 0 ? "left" : "right");
    const cv::Mat1b given(image.height, image.width, const_cast<std::uint8_t*>(image.levels.data()));
    cv::Mat1b result;
    if (places_px.at(side).empty()) return given.clone();
    cv::remap(given, result, places_px.at(side), cv::noArray(), cv::INTER_LINEAR, cv::BORDER_REPLICATE);
    return result;
  }
};

DenseStereo::DenseStereo(const StereoRig& rig) {
  const slam::Rectifier rectifier(rig);
  state_ = std::make_shared<State>(State{
      rig,
      rectifier,
      {places_of(rectifier.sources(0), rectifier.camera()), places_of(rectifier.sources(1), rectifier.camera())}});
}

StereoDepth DenseStereo::find(const GreyImage& left, const GreyImage& right, double largest_error_m) const {
  constexpr int kSidePx = 5, kSubpixels = 16;
  constexpr double kDisparityErrorPx = 0.25;
  require(largest_error_m > 0, "`largest_error_m` must be above 0");
  const slam::StereoCamera& camera = state_->rectifier.camera();
  const cv::Mat1b ours = state_->rectified(left, 0), theirs = state_->rectified(right, 1);
  const int reach_px = kernels::round_up(camera.width / 8, 16);
  cv::Mat1s disparities;
  kernels::ArenaScope::execute([&] {
    cv::StereoSGBM::create(0, reach_px, kSidePx, 8 * kSidePx * kSidePx, 32 * kSidePx * kSidePx, 1, 31, 15, 200, 1,
                           cv::StereoSGBM::MODE_SGBM_3WAY)
        ->compute(ours, theirs, disparities);
  });
  const cv::Mat1b is_sure = has_detail(ours);
  const double px_m = camera.focal_px * camera.baseline_m,
               least_px = std::max(1.0, std::sqrt(px_m * kDisparityErrorPx / largest_error_m));
  StereoDepth depth{{camera.width, camera.height, Vector2::Constant(camera.focal_px), camera.center_px},
                    state_->rectifier.rectified_from_left().inverse(),
                    std::vector<float>(ours.total()),
                    {camera.width, camera.height, {ours.begin(), ours.end()}}};
  for (int i = 0; i < std::ssize(depth.depths_m); ++i) {
    const double disparity_px = 1.0 * disparities(i) / kSubpixels;
    if (disparity_px >= least_px && disparity_px < reach_px - 1 && is_sure(i) != 0)
      depth.depths_m[i] = static_cast<float>(px_m / disparity_px);
  }
  return depth;
}

}  // namespace vestige
