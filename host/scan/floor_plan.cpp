#include "host/scan/floor_plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <opencv2/imgproc.hpp>

#include "host/scan/drawing.h"
#include "kernels/runtime/median.h"
#include "vestige/error.h"

namespace vestige::scan {
namespace {

constexpr int kPlanMarginPx = 60;
constexpr int kFractionBits = 4;

cv::Point fixed_point(const Vector2& pixel) {
  const Eigen::Vector2i scaled = ((pixel.array() - 0.5) * (1 << kFractionBits)).round().cast<int>();
  return {scaled.x(), scaled.y()};
}

void draw_scale(cv::Mat& canvas, double pixel_m) {
  const double longest_m = pixel_m * std::min(canvas.cols / 3, 250);
  double length_m = std::pow(10, std::floor(std::log10(longest_m)));
  length_m *= longest_m >= 5 * length_m ? 5 : (longest_m >= 2 * length_m ? 2 : 1);
  const cv::Point left(20, canvas.rows - 16);
  cv::rectangle(canvas, left, left + cv::Point(static_cast<int>(std::lround(length_m / pixel_m)) - 1, 3), {0, 0, 0},
                cv::FILLED);
  write_label(canvas, fmt::format("{:g} m", length_m), left - cv::Point(0, 8), {0, 0, 0});
}

}  // namespace

FloorPlan::FloorPlan(const std::vector<Vector3>& sample_m, const std::vector<std::optional<Vector3>>& stations_m,
                     double pixel_m)
    : content_m_(trimmed_bounds_of(sample_m)), stations_m_(stations_m), pixel_m_(pixel_m) {
  constexpr double kLongestSidePx = 1600;
  constexpr double kMostPixels = 2e8;
  Bounds bounds_m = content_m_;
  layer_m_ = std::max(bounds_m.sizes().z() / 48, 1e-6);
  for (const std::optional<Vector3>& station_m : stations_m) {
    if (station_m) bounds_m.extend(*station_m);
  }
  if (pixel_m_ == 0)
    pixel_m_ = std::max(bounds_m.sizes().head<2>().maxCoeff(), 1e-3) / (kLongestSidePx - 2 * kPlanMarginPx);
  const Vector2 size_px = (bounds_m.sizes().head<2>() / pixel_m_).array().round() + 2 * kPlanMarginPx;
  if (size_px.prod() > kMostPixels || size_px.maxCoeff() > UINT16_MAX / 2)
    throw InputError(
        fmt::format("the plan would be {:.0f} x {:.0f} pixels; use a larger `pixel_m`", size_px.x(), size_px.y()));
  shape_ = {static_cast<int>(size_px.x()), static_cast<int>(size_px.y())};
  top_left_m_ = Vector2(bounds_m.min().x(), bounds_m.max().y()) + Vector2(-1, 1) * kPlanMarginPx * pixel_m_;
  layers_.resize(shape_.pixels());
}

Vector2 FloorPlan::pixel_of(const Vector3& point_m) const {
  return Vector2(point_m.x() - top_left_m_.x(), top_left_m_.y() - point_m.y()) / pixel_m_;
}

std::size_t FloorPlan::add(const std::vector<Vector3>& points_m, const Pose& world_from_scan, double lowest_m,
                           double highest_m, double spacing_m) {
  const double layer_m =
      std::isfinite(highest_m - lowest_m) ? std::min(layer_m_, (highest_m - lowest_m) / 16) : layer_m_;
  const double half_px = spacing_m / pixel_m_ / 2;
  std::size_t drawn = 0;
  for (const Vector3& in_scan_m : points_m) {
    const Vector3 point_m = world_from_scan * in_scan_m;
    const Vector2 pixel = pixel_of(point_m);
    if (pixel.minCoeff() < 0 || pixel.x() >= shape_.width || pixel.y() >= shape_.height || point_m.z() < lowest_m ||
        point_m.z() > highest_m)
      continue;
    const std::uint64_t layer = std::uint64_t{1} << (static_cast<std::int64_t>(point_m.z() / layer_m + 1e9) & 63);
    const Eigen::Array2i low = (pixel.array() - half_px).max(0).cast<int>();
    const Eigen::Array2i high =
        (pixel.array() + half_px).cast<int>().min(Eigen::Array2i(shape_.width - 1, shape_.height - 1));
    for (int y = low.y(); y <= high.y(); ++y) {
      for (int x = low.x(); x <= high.x(); ++x) layers_[static_cast<std::size_t>(y) * shape_.width + x] |= layer;
    }
    ++drawn;
  }
  return drawn;
}

Image FloorPlan::render(const std::vector<ScanLink>& links) const {
  constexpr int kFloorAndCeiling = 2;
  const cv::Scalar station_color(200, 30, 40);
  // Sparse scans reach few heights in a pixel, so black is what a typical wall here has.
  std::vector<int> of_walls;
  for (const std::uint64_t bits : layers_) {
    if (bits != 0 && std::popcount(bits) > 2 * kFloorAndCeiling) of_walls.push_back(std::popcount(bits));
  }
  const double black = std::max(kernels::median(std::move(of_walls)), 2 * kFloorAndCeiling);
  Image image(shape_);
  std::ranges::fill(image.bytes, 255);
  for (std::size_t i = 0; i < layers_.size(); ++i) {
    if (layers_[i] == 0) continue;
    const double darkness = std::min((std::popcount(layers_[i]) - 1) / (black - 1), 1.0);
    std::fill_n(&image.bytes[3 * i], 3, static_cast<std::uint8_t>(220 - 200 * darkness));
  }
  cv::Mat canvas(shape_.height, shape_.width, CV_8UC3, image.bytes.data());
  draw_grid(canvas, {'x', top_left_m_.x(), pixel_m_}, {'y', top_left_m_.y(), -pixel_m_});
  for (const ScanLink& link : links) {
    const std::optional<Vector3>& from_m = stations_m_.at(link.source);
    const std::optional<Vector3>& to_m = stations_m_.at(link.target);
    if (!from_m || !to_m) continue;
    cv::line(canvas, fixed_point(pixel_of(*from_m)), fixed_point(pixel_of(*to_m)),
             link.free_motions.empty() ? cv::Scalar(30, 120, 220) : cv::Scalar(240, 150, 0), 1, cv::LINE_AA,
             kFractionBits);
  }
  std::vector<Vector2> labels_px;
  for (std::size_t i = 0; i < stations_m_.size(); ++i) {
    const std::optional<Vector3>& station_m = stations_m_[i];
    if (!station_m) continue;
    const Vector2 pixel = pixel_of(*station_m);
    cv::circle(canvas, fixed_point(pixel), 5 << kFractionBits, station_color, cv::FILLED, cv::LINE_AA, kFractionBits);
    if (std::ranges::any_of(labels_px, [&](const Vector2& other) { return (other - pixel).norm() < 34; })) continue;
    labels_px.push_back(pixel);
    write_label(canvas, std::to_string(i), {static_cast<int>(pixel.x()) + 8, static_cast<int>(pixel.y()) - 8},
                station_color);
  }
  draw_scale(canvas, pixel_m_);
  return image;
}

}  // namespace vestige::scan
