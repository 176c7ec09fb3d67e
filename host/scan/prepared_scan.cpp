#include "host/scan/prepared_scan.h"

#include <algorithm>

#include "host/scan/downsample.h"
#include "host/scan/fpfh.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::scan {

double voxel_of(PreparedScan::Level level, double coarse_voxel_m) {
  constexpr std::array kShares = {1.0, 0.4, 0.15};
  return kShares.at(level) * coarse_voxel_m;
}

IcpOptions icp_options(PreparedScan::Level level, double coarse_voxel_m) {
  const double voxel_m = voxel_of(level, coarse_voxel_m);
  return {.max_distance_m = 3 * voxel_m,
          .robust_scale_m = 0.6 * voxel_m,
          .max_iterations = 20,
          .tolerance_m = 0.01 * voxel_m};
}

double choose_coarse_voxel_m(const std::vector<Cloud>& scans) {
  constexpr double kWantedPoints = 5000;
  constexpr std::size_t kSamplePoints = 200000;
  constexpr double kSmallestVoxelM = 1e-4;
  std::vector<double> voxels_m(scans.size());
  kernels::parallel_each(scans.size(), [&](std::size_t scan) {
    const std::vector<Vector3>& all_m = scans[scan].points_m;
    std::vector<Vector3> sample_m;
    for (std::size_t i = 0; i < all_m.size(); i += all_m.size() / kSamplePoints + 1) sample_m.push_back(all_m[i]);
    const double wanted = std::clamp(static_cast<double>(sample_m.size()) / 3, 1.0, kWantedPoints);
    double& voxel_m = voxels_m[scan] = std::max(bounds_of(sample_m).diagonal().norm() / 100, kSmallestVoxelM);
    for (int round = 0; round < 12; ++round) {  // The points of a surface go with the inverse square of the voxel.
      const double surplus = static_cast<double>(downsample(sample_m, voxel_m).points_m.size()) / wanted;
      if (std::abs(surplus - 1) < 0.05) break;
      voxel_m = std::max(voxel_m * std::sqrt(surplus), kSmallestVoxelM);
    }
  });
  std::ranges::sort(voxels_m);
  return voxels_m[(voxels_m.size() - 1) / 2];
}

PreparedScan prepare(const Cloud& scan, double coarse_voxel_m, const kernels::Backend& backend) {
  constexpr double kFeatureRadiusInVoxels = 5;
  PreparedScan prepared{.middle_m = middle_of(scan.points_m)};
  const bool has_scanner = is_in_scanner_frame(scan);
  const Vector3 viewpoint_m = has_scanner ? Vector3(-prepared.middle_m) : Vector3::Zero();

  std::vector<Vector3> points_m = downsample(scan.points_m, voxel_of(PreparedScan::kFine, coarse_voxel_m)).points_m;
  for (Vector3& point_m : points_m) point_m -= prepared.middle_m;
  if (has_scanner) prepared.seen = RangeImage(points_m, viewpoint_m);
  prepared.index[PreparedScan::kFine] = index_with_normals(points_m, viewpoint_m, backend);
  for (const auto level : {PreparedScan::kMedium, PreparedScan::kCoarse}) {
    points_m = downsample(points_m, voxel_of(level, coarse_voxel_m)).points_m;
    prepared.index[level] = index_with_normals(points_m, viewpoint_m, backend);
  }
  const kernels::Points normals = prepared.index[PreparedScan::kCoarse]->normals();
  for (std::size_t i = 0; i < normals.size(); ++i) prepared.coarse_normals.push_back(kernels::to_vector(normals[i]));
  prepared.coarse_points_m = std::move(points_m);
  prepared.features =
      describe(prepared.coarse_points_m, prepared.coarse_normals, kFeatureRadiusInVoxels * coarse_voxel_m);
  return prepared;
}

}  // namespace vestige::scan
