#include "host/scan/link_information.h"

#include "host/scan/downsample.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/random.h"

namespace vestige::scan {
namespace {

/// The normal equations of one patch of the overlap.
struct Patch {
  Matrix6 hessian = Matrix6::Zero();
  Twist gradient = Twist::Zero();
  double squared_error_m2 = 0;
  double weight = 0;
};

std::vector<Patch> patches_of(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source) {
  constexpr std::size_t kMostPoints = 12'000;
  constexpr double kPatchInVoxels = 5;
  constexpr double kGicpThickness = 1e-3;
  const IcpOptions options = target.icp_options(PreparedScan::kFine);
  const std::size_t stride = source.fine_m.size() / kMostPoints + 1;
  const auto index_of = [&](std::size_t i) { return i * stride + kernels::mix_bits(i) % stride; };
  kernels::Points moved_m;
  for (std::size_t i = 0; i < source.fine_m.size() / stride; ++i)
    moved_m.push_back(kernels::to_float3(target_from_source * kernels::to_vector(source.fine_m[index_of(i)])));
  kernels::Neighbours nearest;
  target.index[PreparedScan::kFine]->find_nearest(moved_m, 1, static_cast<float>(options.max_distance_m), nearest);
  const kernels::Points source_normals = source.index[PreparedScan::kFine]->normals();
  const kernels::Points target_normals = target.index[PreparedScan::kFine]->normals();

  VoxelNumbers numbers;
  std::vector<Patch> patches;
  for (std::size_t i = 0; i < moved_m.size(); ++i) {
    if (nearest.index[i] < 0) continue;
    const Vector3 point_m = kernels::to_vector(moved_m[i]);
    const Vector3 theirs = kernels::to_vector(target_normals[nearest.index[i]]);
    Vector3 own = target_from_source.linear() * kernels::to_vector(source_normals[index_of(i)]);
    own *= own.dot(theirs) < 0 ? -1 : 1;
    const double error_m =
        (own + theirs).normalized().dot(point_m - kernels::to_vector(target.fine_m[nearest.index[i]]));
    const double alike = 1 / (1 + (own - theirs).squaredNorm() / (4 * kGicpThickness));
    const double weight = alike / std::pow(1 + alike * std::pow(error_m / options.robust_scale_m, 2), 2);
    const auto row_of = [&](const Vector3& normal) { return (Twist() << point_m.cross(normal), normal).finished(); };
    const std::size_t number = numbers.number_of(point_m / (kPatchInVoxels * target.coarse_voxel_m));
    patches.resize(std::max(patches.size(), number + 1));
    Patch& patch = patches[number];
    // The noise of one scan's normals would seem to hold a bare wall. Against the other scan's, it cancels.
    patch.hessian += weight * row_of(own) * row_of(theirs).transpose();
    patch.gradient += weight * error_m * (row_of(own) + row_of(theirs)) / 2;
    patch.squared_error_m2 += weight * error_m * error_m;
    patch.weight += weight;
  }
  for (Patch& patch : patches) patch.hessian = (patch.hessian + patch.hessian.transpose()).eval() / 2;
  return patches;
}

/// Neighbouring residuals share their errors, so the textbook covariance is far too small. This is the jackknife's,
/// from how the pose moves when each patch is left out, with the textbook's as its floor.
Matrix6 jackknife_covariance(const std::vector<Patch>& patches, const Matrix6& locked, double voxel_m) {
  constexpr double kLeastNoiseInVoxels = 1e-4;
  Patch all;
  for (const Patch& patch : patches) {
    all.hessian += patch.hessian;
    all.gradient += patch.gradient;
    all.squared_error_m2 += patch.squared_error_m2;
    all.weight += patch.weight;
  }
  all.hessian += all.weight * locked;
  all.hessian.diagonal().head<3>().array() += 1e-3 * voxel_m * voxel_m;
  all.hessian.diagonal().tail<3>().array() += 1e-3;
  const Matrix6 inverse = all.hessian.inverse();
  const Twist step = inverse * all.gradient;
  const double variance_m2 = all.weight < 6
                                 ? voxel_m * voxel_m
                                 : all.squared_error_m2 / all.weight + std::pow(kLeastNoiseInVoxels * voxel_m, 2);
  Matrix6 covariance = variance_m2 * inverse;
  for (const Patch& patch : patches) {
    const Twist change = (all.hessian - patch.hessian).ldlt().solve(patch.gradient - patch.hessian * step);
    covariance += change * change.transpose();
  }
  return covariance;
}

}  // namespace

geometry::PoseGraph::Edge measure_link(const std::vector<PreparedScan>& scans, const Edge& link,
                                       const Pose& target_from_source, const Correspondences& correspondences) {
  // For what all patches and links have in common, such as the rounding of edges. Simulation gives it.
  constexpr double kCommonErrorFactor = 1.2;
  const PreparedScan& source = scans[link.source];
  const PreparedScan& target = scans[link.target];
  const Degeneracy& degeneracy = link.match.degeneracy;
  Matrix6 hessian = correspondences.hessian + 100 * correspondences.weight() * degeneracy.locked;
  hessian.diagonal().array() += 1e-6;
  const Twist step = hessian.ldlt().solve(-correspondences.gradient);
  Matrix6 covariance =
      kCommonErrorFactor * kCommonErrorFactor *
      jackknife_covariance(patches_of(source, target, target_from_source), degeneracy.locked, target.coarse_voxel_m);
  // Nobody has said how good a starting pose is, so along a free motion it is as open as the scan is large.
  const double free_sigma_m = link.match.brightness_sigma_m.value_or(
      link.match.start == Start::panorama || link.match.is_of_submaps ? target.voxel_m(PreparedScan::kMedium)
                                                                      : target.spread_m);
  // The slight turn that goes with a free shift may be noise, and a level or a loop must not fix the shift through it.
  const Eigen::Matrix<double, 6, 3> of_turn = free_sigma_m * degeneracy.projector.leftCols<3>();
  covariance += of_turn * degeneracy.shift_rotation * of_turn.transpose();
  return {link.source, link.target, geometry::pose_of(step) * target_from_source,
          degeneracy.projector.transpose() * covariance.inverse() * degeneracy.projector +
              degeneracy.locked / (free_sigma_m * free_sigma_m)};
}

}  // namespace vestige::scan
