#include "host/scan/prepared_scan.h"

#include <algorithm>

#include "host/scan/downsample.h"
#include "host/scan/texture_match.h"
#include "kernels/fpfh/fpfh.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/median.h"
#include "kernels/runtime/parallel.h"

namespace vestige::scan {
namespace {

PreparedScan prepare_one(ReducedScan scan, double coarse_voxel_m, const kernels::Backend& backend) {
  PreparedScan prepared{.middle_m = middle_of(scan.points_m), .coarse_voxel_m = coarse_voxel_m, .backend = backend};
  const auto binner = backend.voxel_binner();
  if (scan.start) prepared.start = *scan.start * Eigen::Translation3d(prepared.middle_m);
  if (scan.scanner_m) prepared.scanner_m = *scan.scanner_m - prepared.middle_m;
  prepared.landmarks = std::move(scan.landmarks);
  for (Vector3& point_m : prepared.landmarks.points_m) point_m -= prepared.middle_m;
  prepared.targets = std::move(scan.targets);
  for (SurveyTarget& target : prepared.targets) target.center_m -= prepared.middle_m;
  std::vector<Vector3> points_m = std::move(scan.points_m);
  for (Vector3& point_m : points_m) point_m -= prepared.middle_m;
  if (scan.scanner_m) prepared.seen = RangeImage(points_m, prepared.scanner_m, backend);
  kernels::Resident<kernels::Double3> resident_m;
  for (const auto level : {PreparedScan::kFine, PreparedScan::kMedium, PreparedScan::kCoarse}) {
    Downsampled fewer = downsample(points_m, prepared.voxel_m(level), *binner, resident_m);
    points_m = std::move(fewer.points_m);
    resident_m = std::move(fewer.resident_m);
    prepared.index[level] = index_with_normals(points_m, prepared.scanner_m, backend, resident_m);
    if (level == PreparedScan::kMedium) prepared.medium_m = kernels::to_points(points_m);
    if (level != PreparedScan::kFine) continue;
    prepared.fine_m = kernels::to_points(points_m);
    for (std::size_t i = 0; i < points_m.size() && !scan.brightness.empty(); ++i)
      prepared.fine_brightness.push_back(scan.brightness[fewer.first_source[i]]);
  }
  const kernels::Points normals = prepared.index[PreparedScan::kCoarse]->normals();
  for (std::size_t i = 0; i < normals.size(); ++i) prepared.coarse_normals.push_back(kernels::to_vector(normals[i]));
  prepared.spread_m = spread_of(points_m, prepared.scanner_m);
  const Downsampled sample = downsample(points_m, 2 * coarse_voxel_m, *binner, resident_m);
  prepared.sample = index_with_normals(sample.points_m, prepared.scanner_m, backend, sample.resident_m);
  prepared.plan = WallPlan(points_m, prepared.coarse_normals, coarse_voxel_m);
  prepared.roles =
      surface_roles(prepared.medium_m, points_m, prepared.coarse_normals, coarse_voxel_m, prepared.spread_m);
  std::vector<Vector3> detail_m;
  for (std::size_t i = 0; i < prepared.medium_m.size(); ++i) {
    if (prepared.roles[i] != SurfaceRole::plane) detail_m.push_back(kernels::to_vector(prepared.medium_m[i]));
  }
  prepared.detail = index_with_normals(detail_m, prepared.scanner_m, backend);
  prepared.coarse_m = kernels::to_points(points_m);
  prepared.coarse_points_m = std::move(points_m);
  return prepared;
}

}  // namespace

const kernels::Descriptors& PreparedScan::features() const {
  constexpr double kFeatureRadiusInVoxels = 5;
  if (!cached_features)
    cached_features = backend.fpfh_estimator()->describe(*index[kCoarse],
                                                         static_cast<float>(kFeatureRadiusInVoxels * coarse_voxel_m));
  return *cached_features;
}

const std::vector<float>& PreparedScan::texture() const {
  constexpr int kAround = 16;
  if (cached_texture.size() == fine_brightness.size()) return cached_texture;
  const auto value_at = [&](std::size_t i) { return std::isfinite(fine_brightness[i]) ? fine_brightness[i] : 0; };
  kernels::Neighbours near;
  index[kCoarse]->find_nearest(fine_m, kAround, static_cast<float>(5 * coarse_voxel_m), near);
  std::vector<Eigen::Array2f> coarse(coarse_points_m.size(), Eigen::Array2f::Zero());
  for (std::size_t i = 0; i < fine_m.size(); ++i)
    coarse[std::max(near.index[i * kAround], 0)] += Eigen::Array2f(value_at(i), 1);
  std::vector<float> sizes;
  for (std::size_t i = 0; i < fine_m.size(); ++i) {
    Eigen::Array2f mean(0, 1e-30f);
    for (std::size_t k = i * kAround; k < (i + 1) * kAround && near.index[k] >= 0; ++k) {
      const Eigen::Array2f& sum = coarse[near.index[k]];
      if (sum[1] > 0) mean += sum / sum[1];
    }
    sizes.push_back(std::abs(cached_texture.emplace_back(value_at(i) - mean[0] / mean[1])));
  }
  // A few glints must not outweigh all else.
  const auto limit = sizes.begin() + std::ssize(sizes) * 49 / 50;
  std::nth_element(sizes.begin(), limit, sizes.end());
  for (float& value : cached_texture) value = std::clamp(value / std::max(*limit, 1e-30f), -1.0f, 1.0f);
  return cached_texture;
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
  const auto fit = options.texture_reach_m > 0 ? slide_to_texture(source, target, result.icp.target_from_source,
                                                                  result.degeneracy, options.texture_reach_m)
                                               : std::nullopt;
  if (fit) {
    result.icp = descend(fit->target_from_source, result.degeneracy.locked);
    result.brightness_sigma_m = fit->sigma_m;
  } else if (result.icp.stop == IcpStop::converged) {
    result.icp.stop = IcpStop::degenerate;
  }
  return result;
}

}  // namespace vestige::scan
