// A rectified stereo pair, reduced to its features.
#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "kernels/stereo/stereo.h"
#include "vestige/geometry.h"

namespace vestige::slam {

constexpr int kLevels = kernels::kPyramidLevels;
constexpr double kLevelStep = kernels::kPyramidStep;

constexpr std::array<double, kLevels> kLevelScales = [] {
  std::array<double, kLevels> scales{1};
  for (int level = 1; level < kLevels; ++level) scales[level] = scales[level - 1] * kLevelStep;
  return scales;
}();

/// Errors are counted in deviations of x, y and disparity. A right match rarely has a greater sum of their squares.
constexpr double kLargestSquaredError = 9;

/// A measurement is x, y and disparity, in pixels of the left image.
struct StereoCamera {
  int width = 0, height = 0;
  double focal_px = 1;
  Vector2 center_px = Vector2::Zero();
  double baseline_m = 0;

  [[nodiscard]] Vector3 measure(const Vector3& point_m) const {
    const double px_per_m = focal_px / point_m.z();
    return {point_m.x() * px_per_m + center_px.x(), point_m.y() * px_per_m + center_px.y(), baseline_m * px_per_m};
  }

  [[nodiscard]] Vector3 ray(const Vector3& measured_px) const {
    return {(measured_px.x() - center_px.x()) / focal_px, (measured_px.y() - center_px.y()) / focal_px, 1};
  }

  [[nodiscard]] Vector3 point_m(const Vector3& measured_px) const {
    return ray(measured_px) * (focal_px * baseline_m / measured_px.z());
  }

  /// Of `measure`.
  [[nodiscard]] Eigen::Matrix3d jacobian(const Vector3& point_m) const {
    const double px_per_m = focal_px / point_m.z();
    const double falling = -px_per_m / point_m.z();
    Eigen::Matrix3d rows;
    rows << px_per_m, 0, falling * point_m.x(), 0, px_per_m, falling * point_m.y(), 0, 0, falling * baseline_m;
    return rows;
  }

  [[nodiscard]] bool is_ahead(const Vector3& point_m) const { return point_m.z() > baseline_m / 2; }
};

struct Feature {
  float x_px = 0, y_px = 0;
  float disparity_px = NAN;
  std::uint8_t level = 0, grey = 0;

  [[nodiscard]] bool has_disparity() const { return !std::isnan(disparity_px); }
  [[nodiscard]] bool has_depth() const { return disparity_px >= 1.5 * kLevelScales[level]; }
  [[nodiscard]] Vector3 measured_px() const { return {x_px, y_px, has_disparity() ? disparity_px : 0}; }

  /// One over each deviation. A corner is found only to about a pixel of its level, but its stereo match is subpixel.
  [[nodiscard]] Vector3 weights() const {
    constexpr double kPositionPx = 0.7;
    constexpr double kDisparityPx = 0.2;
    return Vector3(1 / kPositionPx, 1 / kPositionPx, has_disparity() ? 1 / kDisparityPx : 0) / kLevelScales[level];
  }
};

struct Frame {
  static constexpr int kCellPx = 16;

  std::vector<Feature> features;  ///< By cells, row by row.
  std::vector<kernels::BinaryDescriptor> descriptors;
  int columns = 0, rows = 0;
  std::vector<int> cell_starts;
  bool seems_swapped = false;          ///< Far more features have a stereo match if left and right change places.
  bool is_doubled = false;             ///< Left and right are one image.
  std::shared_ptr<const Frame> right;  ///< That image's own features, if the rig is checked by this frame.

  [[nodiscard]] int count_with_depth() const {
    return static_cast<int>(std::ranges::count_if(features, &Feature::has_depth));
  }

  /// Calls `visit` with the number of each feature in the cells that a square touches.
  template <class Visit>
  void for_each_in_cells_near(float x_px, float y_px, float radius_px, Visit visit) const {
    const auto cell = [](float at_px, int count) {
      return std::clamp(static_cast<int>(at_px / kCellPx), 0, count - 1);
    };
    const int first = cell(x_px - radius_px, columns);
    const int last = cell(x_px + radius_px, columns);
    for (int row = cell(y_px - radius_px, rows), last_row = cell(y_px + radius_px, rows); row <= last_row; ++row) {
      for (int i = cell_starts[row * columns + first]; i < cell_starts[row * columns + last + 1]; ++i) visit(i);
    }
  }
};

}  // namespace vestige::slam
