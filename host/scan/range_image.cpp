#include "host/scan/range_image.h"

#include <algorithm>
#include <bitset>

#include "host/scan/downsample.h"

namespace vestige::scan {
namespace {

constexpr std::size_t kSectors = 24;
constexpr int kWidestGap = RangeImage::kWidestGap;
constexpr int kSide = RangeImage::kSide;

/// The nearest return in the smallest square that has returns on every side of the bin, which allows for edges and
/// slopes. 0 if there is no such square.
float nearest_around(const std::vector<float>& in_bin_m, int bin) {
  std::array<float, 4> quadrants_m = {INFINITY, INFINITY, INFINITY, INFINITY};
  for (int ring = 1; ring <= kWidestGap; ++ring) {
    for (int step = 0; step < 2 * ring; ++step) {
      const int x = std::min(ring, 2 * ring - step);
      const int y = std::min(ring, step);
      const std::array offsets = {x + y * kSide, x * kSide - y, -x - y * kSide, y - x * kSide};
      for (std::size_t i = 0; i < 4; ++i) quadrants_m[i] = std::min(quadrants_m[i], in_bin_m[bin + offsets[i]]);
    }
    const auto [nearest_m, farthest_m] = std::ranges::minmax(quadrants_m);
    if (farthest_m < INFINITY) return std::min(nearest_m, in_bin_m[bin]);
  }
  return 0;
}

}  // namespace

RangeImage::RangeImage(const std::vector<Vector3>& points_m, const Vector3& scanner_m)
    : scanner_m_(scanner_m.cast<float>()), nearest_m_(std::size_t{6} * kSide * kSide, 0) {
  std::vector<float> in_bin_m(nearest_m_.size(), INFINITY);
  for (const Vector3& point_m : points_m) {
    const Eigen::Vector3f offset_m = (point_m - scanner_m).cast<float>();
    const float x = offset_m.x(), y = offset_m.y(), z = offset_m.z();
    for (const int bin : {bin_of(0, x, y, z), bin_of(1, y, x, z), bin_of(2, z, x, y)}) {
      if (bin >= 0) in_bin_m[bin] = std::min(in_bin_m[bin], offset_m.norm());
    }
  }
  std::bitset<kSectors> sectors;
  for (const Vector3& point_m : sample_of(points_m, 4000)) {
    const double turns = std::atan2(point_m.y() - scanner_m.y(), point_m.x() - scanner_m.x()) / (2 * std::numbers::pi);
    sectors.set(static_cast<std::size_t>((turns + 1) * kSectors) % kSectors);
  }
  swept_share_ = static_cast<double>(sectors.count()) / kSectors;
  for (int face = 0; face < 6; ++face) {
    for (int row = face * kSide + kWidestGap; row < (face + 1) * kSide - kWidestGap; ++row) {
      for (int bin = row * kSide + kWidestGap; bin < (row + 1) * kSide - kWidestGap; ++bin)
        nearest_m_[bin] = nearest_around(in_bin_m, bin);
    }
  }
}

}  // namespace vestige::scan
