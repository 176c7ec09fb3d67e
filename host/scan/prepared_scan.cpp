#include "host/scan/prepared_scan.h"

#include <algorithm>

#include "host/scan/downsample.h"
#include "host/scan/fpfh.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"

namespace vestige::scan {
namespace {

PreparedScan prepare_one(ReducedScan scan, double coarse_voxel_m, const kernels::Backend& backend) {
  PreparedScan prepared{.middle_m = middle_of(scan.points_m), .coarse_voxel_m = coarse_voxel_m};
  if (scan.start) prepared.start = *scan.start * Eigen::Translation3d(prepared.middle_m);
  if (scan.scanner_m) prepared.scanner_m = *scan.scanner_m - prepared.middle_m;
  prepared.landmarks = std::move(scan.landmarks);
  for (Vector3& point_m : prepared.landmarks.points_m) point_m -= prepared.middle_m;
  std::vector<Vector3> points_m = std::move(scan.points_m);
  for (Vector3& point_m : points_m) point_m -= prepared.middle_m;
  if (scan.scanner_m) prepared.seen = RangeImage(points_m, prepared.scanner_m);
  for (const auto level : {PreparedScan::kFine, PreparedScan::kMedium, PreparedScan::kCoarse}) {
    points_m = downsample(points_m, prepared.voxel_m(level)).points_m;
    prepared.index[level] = index_with_normals(points_m, prepared.scanner_m, backend);
  }
  const kernels::Points normals = prepared.index[PreparedScan::kCoarse]->normals();
  for (std::size_t i = 0; i < normals.size(); ++i) prepared.coarse_normals.push_back(kernels::to_vector(normals[i]));
  prepared.spread_m = spread_of(points_m, prepared.scanner_m);
  prepared.coarse_points_m = std::move(points_m);
  return prepared;
}

}  // namespace

const kernels::Descriptors& PreparedScan::features() const {
  constexpr double kFeatureRadiusInVoxels = 5;
  if (!cached_features)
    cached_features = compute_fpfh(coarse_points_m, coarse_normals, kFeatureRadiusInVoxels * coarse_voxel_m);
  return *cached_features;
}

bool PreparedScan::is_usable() const {
  constexpr std::size_t kFewestPoints = 30;
  return coarse_points_m.size() >= kFewestPoints;
}

double PreparedScan::voxel_m(Level level) const {
  constexpr std::array kShares = {1.0, 0.4, 0.15};
  return kShares.at(level) * coarse_voxel_m;
}

IcpOptions PreparedScan::icp_options(Level level, IcpMetric metric) const {
  // Point-to-point error includes the spacing of the points, and it converges slowly.
  const bool is_to_points = metric == IcpMetric::point_to_point;
  return {.metric = metric,
          .max_distance_m = 3 * voxel_m(level),
          .robust_scale_m = (is_to_points ? 1.5 : 0.6) * voxel_m(level),
          .max_iterations = is_to_points ? 100 : 20,
          .tolerance_m = (is_to_points ? 0.002 : 0.01) * voxel_m(level)};
}

IcpOptions PreparedScan::far_icp_options(IcpMetric metric) const {
  IcpOptions options = icp_options(kCoarse, metric);
  options.max_distance_m *= 3;
  options.robust_scale_m *= 4;
  options.tolerance_m *= 10;
  return options;
}

std::optional<Pose> relative_start(const PreparedScan& source, const PreparedScan& target) {
  if (!source.start || !target.start) return std::nullopt;
  return target.start->inverse() * *source.start;
}

std::vector<PreparedScan> prepare(std::vector<ReducedScan> scans, const kernels::Backend& backend) {
  std::vector<double> negated_m;  // So that of two, the finer is taken.
  std::size_t most_points = 0;
  for (const ReducedScan& scan : scans) most_points = std::max(most_points, scan.points_m.size());
  for (const ReducedScan& scan : scans) {
    if (100 * scan.points_m.size() >= most_points) negated_m.push_back(-scan.coarse_voxel_m);
  }
  const double coarse_voxel_m = -kernels::median(negated_m);
  std::vector<PreparedScan> prepared(scans.size());
  kernels::parallel_each(
      scans.size(), [&](std::size_t i) { prepared[i] = prepare_one(std::move(scans[i]), coarse_voxel_m, backend); });
  return prepared;
}

// At the finest level the scanner's noise tilts the normals, and a bare wall would seem to hold everything.
Degeneracy find_degeneracy(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source) {
  constexpr auto kLevel = PreparedScan::kMedium;
  return find_degeneracy(*source.index[kLevel], *target.index[kLevel], target_from_source, target.voxel_m(kLevel));
}

Alignment align_scans(const PreparedScan& source, const PreparedScan& target, const Pose& guess,
                      const AlignOptions& options) {
  const auto last = options.is_final ? PreparedScan::kFine : PreparedScan::kMedium;
  const auto descend = [&](const Pose& from, const Matrix6& locked) {
    IcpResult result{from};
    for (int stage = options.starts_far ? -1 : 0; stage <= last; ++stage) {
      const auto level = static_cast<PreparedScan::Level>(std::max(stage, 0));
      IcpOptions icp = stage < 0 ? target.far_icp_options(options.metric) : target.icp_options(level, options.metric);
      icp.locked = locked;
      const int iterations = result.iterations;
      result = align(*source.index[options.is_final ? level : PreparedScan::kCoarse], *target.index[level],
                     result.target_from_source, icp);
      result.iterations += iterations;
    }
    return result;
  };
  Alignment result{descend(guess, Matrix6::Zero())};
  result.degeneracy = find_degeneracy(source, target, result.icp.target_from_source);
  if (result.degeneracy.directions.empty()) return result;
  result.icp = descend(guess, result.degeneracy.locked);
  if (result.icp.stop == IcpStop::converged) result.icp.stop = IcpStop::degenerate;
  return result;
}

}  // namespace vestige::scan
