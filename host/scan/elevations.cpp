#include "host/scan/elevations.h"

#include <fmt/core.h>

#include <numbers>
#include <opencv2/imgproc.hpp>

#include "host/scan/drawing.h"
#include "host/scan/viewpoint.h"

namespace vestige::scan {
namespace {

constexpr int kElevationMarginPx = 70;

/// What shows between the points of a sparse surface lies behind it, and goes.
cv::Mat closed_depths_m(const Eigen::ArrayXXf& depths_m, float farthest_m) {
  Eigen::ArrayXXf bounded_m = depths_m.min(farthest_m);
  cv::Mat closed_m;
  cv::morphologyEx(
      cv::Mat(static_cast<int>(depths_m.cols()), static_cast<int>(depths_m.rows()), CV_32F, bounded_m.data()), closed_m,
      cv::MORPH_OPEN, cv::Mat::ones(7, 7, CV_8U));
  return closed_m;
}

}  // namespace

Elevations::Elevations(const Bounds& bounds_m)
    : bounds_m_(bounds_m),
      pixel_m_(std::max({bounds_m.sizes().head<2>().maxCoeff() / 1460, bounds_m.sizes().z() / 700, 1e-6})) {
  const auto pixels = [&](double length_m) { return static_cast<int>(length_m / pixel_m_) + 2 * kElevationMarginPx; };
  const Eigen::ArrayXXf nothing_m =
      Eigen::ArrayXXf::Constant(pixels(bounds_m.sizes().head<2>().maxCoeff()), pixels(bounds_m.sizes().z()), INFINITY);
  sides_ = {{1, 0, 1, 1, nothing_m}, {0, 1, 1, -1, nothing_m}, {1, 0, -1, -1, nothing_m}, {0, 1, -1, 1, nothing_m}};
}

void Elevations::add(const std::vector<Vector3>& points_m, const Pose& world_from_points, double spacing_m) {
  constexpr double kWidestBeamPx = 10;
  const bool has_beams = spacing_m == 0 && origin_of_scan(points_m, world_from_points) == ScanOrigin::at_scanner;
  const double step_rad = has_beams ? std::sqrt(4 * std::numbers::pi / static_cast<double>(points_m.size())) : 0;
  const Pose middle_from_points = Eigen::Translation3d(-bounds_m_.center()) * world_from_points;
  for (const Vector3& given_m : points_m) {
    const Vector3 point_m = middle_from_points * given_m;
    const double half_px =
        std::max(spacing_m / pixel_m_, std::min(step_rad * given_m.norm() / pixel_m_, kWidestBeamPx)) / 2;
    for (Side& side : sides_) {
      const auto depth_m = static_cast<float>(side.ahead_sign * point_m[side.ahead_axis]);
      const Eigen::Array2d size(side.depths_m.rows(), side.depths_m.cols());
      const Eigen::Array2d pixel =
          size / 2 + Eigen::Array2d(side.right_sign * point_m[side.across_axis], -point_m.z()) / pixel_m_;
      if (depth_m < 0 || !(pixel >= half_px).all() || !(pixel < size - half_px).all()) continue;
      const Eigen::Array2i low = (pixel - half_px).cast<int>();
      const Eigen::Array2i count = (pixel + half_px).cast<int>() - low + 1;
      auto block = side.depths_m.block(low.x(), low.y(), count.x(), count.y());
      block = block.min(depth_m);
    }
  }
}

Image Elevations::render() const {
  const auto width = static_cast<int>(sides_[0].depths_m.rows());
  const auto height = static_cast<int>(sides_[0].depths_m.cols());
  Image image({width, height * static_cast<int>(sides_.size())});
  for (std::size_t i = 0; i < sides_.size(); ++i) {
    const Side& side = sides_[i];
    const auto farthest_m = static_cast<float>(0.6 * bounds_m_.sizes()[side.ahead_axis] + 10 * pixel_m_);
    const cv::Mat depths_m = closed_depths_m(side.depths_m, farthest_m);
    cv::Mat nearest_m;
    cv::erode(depths_m, nearest_m, cv::Mat::ones(5, 5, CV_8U));
    cv::Mat canvas(height, width, CV_8UC3, image.pixel(0, static_cast<int>(i) * height));
    for (int y = 0; y < height; ++y) {
      for (int x = 0; x < width; ++x) {
        const double depth_m = depths_m.at<float>(y, x);
        const double step = (depth_m - nearest_m.at<float>(y, x)) / pixel_m_;
        const double level =
            depth_m >= farthest_m ? 255 : (235 - 70 * depth_m / farthest_m) * (1 - 0.7 * step / (step + 6));
        canvas.at<cv::Vec3b>(y, x) = cv::Vec3b::all(static_cast<std::uint8_t>(level));
      }
    }
    const Vector3 middle_m = bounds_m_.center();
    const double step_m = side.right_sign * pixel_m_;
    draw_grid(canvas, {"xy"[side.across_axis], middle_m[side.across_axis] - step_m * width / 2, step_m},
              {'z', middle_m.z() + pixel_m_ * height / 2, -pixel_m_});
    write_label(
        canvas,
        fmt::format("Looking towards {}{} from {} = {:.2f}", side.ahead_sign > 0 ? '+' : '-', "xy"[side.ahead_axis],
                    "xy"[side.ahead_axis], std::round(100 * middle_m[side.ahead_axis]) / 100 + 0.0),
        {kElevationMarginPx, 48}, {0, 0, 0});
    canvas.rowRange(height - 3, height).setTo(0);
  }
  return image;
}

}  // namespace vestige::scan
