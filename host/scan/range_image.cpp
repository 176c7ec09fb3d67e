#include "host/scan/range_image.h"

#include <algorithm>

namespace vestige::scan {
namespace {

constexpr int kColumns = 240;
constexpr int kRows = 120;

int bin_of(const Vector3& offset_m) {
  const double turn = std::atan2(offset_m.y(), offset_m.x()) / (2 * std::numbers::pi) + 0.5;
  const double tilt = std::atan2(offset_m.z(), offset_m.head<2>().norm()) / std::numbers::pi + 0.5;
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
