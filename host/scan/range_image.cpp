#include "host/scan/range_image.h"

#include <algorithm>
#include <bitset>

#include "host/scan/downsample.h"
#include "kernels/runtime/eigen.h"

namespace vestige::scan {

RangeImage::RangeImage(const std::vector<Vector3>& points_m, const Vector3& scanner_m, const kernels::Backend& backend)
    : cube_(backend.range_cube()), mutex_(std::make_unique<std::mutex>()) {
  constexpr std::size_t kSectors = 24;
  cube_->set_scan(kernels::to_points(points_m), kernels::to_float3(scanner_m));
  std::bitset<kSectors> sectors;
  for (const Vector3& point_m : sample_of(points_m, 4000)) {
    const double turns = std::atan2(point_m.y() - scanner_m.y(), point_m.x() - scanner_m.x()) / (2 * std::numbers::pi);
    sectors.set(static_cast<std::size_t>((turns + 1) * kSectors) % kSectors);
  }
  swept_share_ = static_cast<double>(sectors.count()) / kSectors;
}

std::vector<double> RangeImage::shares_seen_through(const kernels::Points& points_m,
                                                    const std::vector<Pose>& scan_from_points, double margin_m) const {
  std::vector<double> shares(scan_from_points.size());
  if (empty()) return shares;
  std::vector<kernels::Rigid> poses(shares.size());
  std::ranges::transform(scan_from_points, poses.begin(), kernels::to_rigid<Pose>);
  const std::lock_guard lock(*mutex_);
  std::ranges::transform(cube_->count_seen_through(points_m, poses, static_cast<float>(margin_m), nullptr),
                         shares.begin(), [&](double count) { return count / static_cast<double>(points_m.size()); });
  return shares;
}

std::vector<std::int32_t> RangeImage::seen_through(const kernels::Points& points_m, const Pose& scan_from_points,
                                                   double margin_m) const {
  std::vector<std::int32_t> which;
  if (empty()) return which;
  const std::lock_guard lock(*mutex_);
  cube_->count_seen_through(points_m, {kernels::to_rigid(scan_from_points)}, static_cast<float>(margin_m), &which);
  return which;
}

}  // namespace vestige::scan
