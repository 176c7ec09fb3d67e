#include "host/scan/reduced_scan.h"

#include <algorithm>

#include "host/scan/brightness.h"
#include "host/scan/downsample.h"
#include "host/scan/viewpoint.h"
#include "kernels/runtime/alongside.h"

namespace vestige::scan {
namespace {

double choose_coarse_voxel_m(const std::vector<Vector3>& sample_m, kernels::VoxelBinner& binner) {
  constexpr double kWantedPoints = 5000;
  constexpr double kSmallestVoxelM = 1e-4;
  const double wanted = std::clamp(static_cast<double>(sample_m.size()) / 3, 1.0, kWantedPoints);
  double voxel_m = std::max(spread_of(sample_m, middle_of(sample_m)) / 15, kSmallestVoxelM);
  // The points of a surface go with the inverse square of the voxel.
  for (int iteration = 0; iteration < 12; ++iteration) {
    const double surplus = static_cast<double>(downsample(sample_m, voxel_m, binner).points_m.size()) / wanted;
    if (std::abs(surplus - 1) < 0.05) break;
    voxel_m = std::max(voxel_m * std::sqrt(surplus), kSmallestVoxelM);
  }
  return voxel_m;
}

/// Some scanners report their longest range for a beam that met nothing. Those points make a sphere that goes wherever
/// the scanner does. Returns the range from which points are such.
double range_of_false_returns_m(const std::vector<Vector3>& sample_m) {
  constexpr double kShell = 0.002;
  const double farthest_m = std::ranges::max(sample_m, {}, [](const Vector3& p) { return p.squaredNorm(); }).norm();
  const auto count_beyond = [&](double share) {
    return std::ranges::count_if(sample_m, [&](const Vector3& p) { return p.norm() > share * farthest_m; });
  };
  const std::ptrdiff_t in_shell = count_beyond(1 - kShell);
  const bool is_sphere = in_shell > 50 && in_shell > 2 * (count_beyond(1 - 10 * kShell) - in_shell) &&
                         3 * in_shell < 2 * std::ssize(sample_m);
  return is_sphere && is_in_scanner_frame(sample_m) ? (1 - kShell) * farthest_m : INFINITY;
}

}  // namespace

ReducedScan reduce(const Cloud& scan, std::optional<PanoramaProjection> projection, const kernels::Backend& backend) {
  constexpr std::size_t kVoxelSamplePoints = 200000;
  constexpr double kKeptVoxelShare = 0.1;
  if (scan.points_m.empty()) return {};
  std::vector<Vector3> sample_m = sample_of(scan.points_m, kVoxelSamplePoints);
  const auto is_false = [limit_m = range_of_false_returns_m(sample_m)](const Vector3& p) { return p.norm() > limit_m; };
  std::erase_if(sample_m, is_false);
  ReducedScan reduced;
  Downsampled kept;
  kernels::alongside(
      [&] {
        const auto binner = backend.voxel_binner();
        reduced.coarse_voxel_m = choose_coarse_voxel_m(sample_m, *binner);
        kept = downsample(scan.points_m, kKeptVoxelShare * reduced.coarse_voxel_m, *binner);
      },
      [&] { reduced.scanner_m = find_scanner(sample_m); });
  const Brightness brightness(scan);
  for (std::size_t i = 0; i < kept.points_m.size() && brightness.is_known(); ++i) {
    if (!is_false(kept.points_m[i])) reduced.brightness.push_back(brightness.at(kept.first_source[i]));
  }
  reduced.points_m = std::move(kept.points_m);
  std::erase_if(reduced.points_m, is_false);
  reduced.points_m.shrink_to_fit();
  if (projection && reduced.scanner_m) {
    if (const auto panorama = make_panorama(scan, *reduced.scanner_m, *projection))
      reduced.landmarks = find_landmarks(*panorama);
  }
  return reduced;
}

}  // namespace vestige::scan
