#include "host/scan/range_image.h"

#include <algorithm>

namespace vestige::scan {
namespace {

constexpr int kColumns = 240;
constexpr int kRows = 120;

/// atan2 as a share of a half turn, to a hundredth of a bin.
double half_turns_of(double y, double x) {
  const double slope = std::min(std::abs(x), std::abs(y)) / std::max({std::abs(x), std::abs(y), 1e-300});
  const double square = slope * slope;
  double turns = slope * (0.318060 + square * (-0.102233 + square * (0.046558 - 0.012410 * square)));
  turns = std::abs(y) > std::abs(x) ? 0.5 - turns : turns;
  return std::copysign(x < 0 ? 1 - turns : turns, y);
}

int bin_of(const Vector3& offset_m) {
  const double turn = half_turns_of(offset_m.y(), offset_m.x()) / 2 + 0.5;
  const double tilt = half_turns_of(offset_m.z(), offset_m.head<2>().norm()) + 0.5;
  return std::min(static_cast<int>(tilt * kRows), kRows - 1) * kColumns + static_cast<int>(turn * kColumns) % kColumns;
}

}  // namespace

RangeImage::RangeImage(const std::vector<Vector3>& points_m, Vector3 scanner_m)
    : scanner_m_(std::move(scanner_m)), nearest_m_(std::size_t{kRows} * kColumns, 0) {
  std::vector<float> in_bin_m(nearest_m_.size(), INFINITY);
  for (const Vector3& point_m : points_m) {
    float& range_m = in_bin_m[bin_of(point_m - scanner_m_)];
    range_m = std::min(range_m, static_cast<float>((point_m - scanner_m_).norm()));
  }
  // A bin without a return stays at 0. The others take their nearest neighbour, to allow for edges and slopes.
  for (int bin = 0; bin < kRows * kColumns; ++bin) {
    if (std::isinf(in_bin_m[bin])) continue;
    nearest_m_[bin] = in_bin_m[bin];
    for (int i = 0; i < 9; ++i) {
      const int row = std::clamp(bin / kColumns + i / 3 - 1, 0, kRows - 1);
      const int column = (bin + i % 3 - 1 + kColumns) % kColumns;
      nearest_m_[bin] = std::min(nearest_m_[bin], in_bin_m[row * kColumns + column]);
    }
  }
}

bool RangeImage::saw_through(const Vector3& point_m, double margin_m) const {
  return !nearest_m_.empty() && (point_m - scanner_m_).norm() + margin_m < nearest_m_[bin_of(point_m - scanner_m_)];
}

}  // namespace vestige::scan
