#include "host/scan/icp.h"

#include <Eigen/Eigenvalues>
#include <Eigen/SVD>

#include "kernels/runtime/eigen.h"
#include "vestige/error.h"

namespace vestige::scan {

Pose pose_of(const Twist& twist) {
  const Vector3 rotation = twist.head<3>();
  return Eigen::Translation3d(twist.tail<3>()) * Eigen::AngleAxisd(rotation.norm(), rotation.normalized());
}

Twist twist_of(const Pose& pose) {
  const Eigen::AngleAxisd turn(pose.linear());
  return (Twist() << turn.angle() * turn.axis(), pose.translation()).finished();
}

Matrix6 adjoint(const Pose& b_from_a) {
  Matrix6 matrix = Matrix6::Zero();
  matrix.topLeftCorner<3, 3>() = matrix.bottomRightCorner<3, 3>() = b_from_a.linear();
  matrix.bottomLeftCorner<3, 3>() = -b_from_a.linear().colwise().cross(b_from_a.translation());
  return matrix;
}

double angle_between(const Pose& a, const Pose& b) {
  return Eigen::AngleAxisd(a.linear().transpose() * b.linear()).angle();
}

bool are_alike(const Pose& a, const Pose& b, double within_m, double within_rad) {
  return (a.translation() - b.translation()).norm() < within_m && angle_between(a, b) < within_rad;
}

Eigen::Matrix3d closest_rotation(const Eigen::Matrix3d& matrix) {
  const Eigen::JacobiSVD<Eigen::Matrix3d> svd(matrix, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const double handedness = svd.matrixU().determinant() * svd.matrixV().determinant();
  return svd.matrixU() * Vector3(1, 1, handedness).asDiagonal() * svd.matrixV().transpose();
}

Pose fit_pose(const std::vector<std::pair<Vector3, Vector3>>& pairs_m) {
  Vector3 from_mean_m = Vector3::Zero();
  Vector3 to_mean_m = Vector3::Zero();
  for (const auto& [from_m, to_m] : pairs_m) {
    from_mean_m += from_m / static_cast<double>(pairs_m.size());
    to_mean_m += to_m / static_cast<double>(pairs_m.size());
  }
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  for (const auto& [from_m, to_m] : pairs_m) covariance += (to_m - to_mean_m) * (from_m - from_mean_m).transpose();
  Pose pose(closest_rotation(covariance));
  pose.translation() = to_mean_m - pose.linear() * from_mean_m;
  return pose;
}

std::unique_ptr<kernels::PointIndex> index_with_normals(const std::vector<Vector3>& points_m,
                                                        const Vector3& viewpoint_m, const kernels::Backend& backend) {
  constexpr int kNeighbours = 16;
  auto index = backend.point_index(kernels::to_points(points_m));
  index->estimate_normals(kNeighbours, kernels::to_float3(viewpoint_m));
  return index;
}

void IcpOptions::check() const {
  if (!(max_distance_m > 0 && robust_scale_m > 0 && max_iterations > 0 && tolerance_m >= 0)) {
    throw InputError("ICP's distance, robust scale and iterations must be above 0");
  }
}

double PairSystem::length_m(const Twist& step) const {
  const double squared_lever_m2 =
      hessian.topLeftCorner<3, 3>().trace() / std::max(hessian.bottomRightCorner<3, 3>().trace(), 1e-30);
  return std::sqrt(squared_lever_m2 * step.head<3>().squaredNorm() + step.tail<3>().squaredNorm());
}

double PairSystem::weakest_support() const {
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  solver.computeDirect(hessian.bottomRightCorner<3, 3>(), Eigen::EigenvaluesOnly);
  return solver.eigenvalues()[0] / std::max(source_points, 1.0);
}

PairSystem pair_up(const kernels::PointIndex& source, kernels::PointIndex& target, const Pose& target_from_source,
                   const IcpOptions& options) {
  using enum kernels::PairMetric;
  constexpr std::array kMetrics = {point_to_point, point_to_plane, plane_to_plane};
  using Sums = kernels::NormalEquations;
  kernels::Linearization at{.translation_m = kernels::to_float3(target_from_source.translation()),
                            .max_distance_m = static_cast<float>(options.max_distance_m),
                            .robust_scale_m = static_cast<float>(options.robust_scale_m),
                            .metric = kMetrics.at(static_cast<std::size_t>(options.metric))};
  for (int row = 0; row < 3; ++row) at.rotation_rows[row] = kernels::to_float3(target_from_source.linear().row(row));
  const auto sums = target.linearize(source, at).sums;

  PairSystem system{.source_points = static_cast<double>(source.size())};
  for (int row = 0, slot = Sums::kHessian; row < 6; ++row) {
    for (int column = row; column < 6; ++column)
      system.hessian(row, column) = system.hessian(column, row) = sums[slot++];
    system.gradient[row] = sums[Sums::kGradient + row];
  }
  if (sums[Sums::kWeight] > 0) {
    system.overlap = sums[Sums::kWeight] / system.source_points;
    system.residual_m = std::sqrt(std::max(sums[Sums::kSquaredError], 0.0) / sums[Sums::kWeight]);
  }
  return system;
}

IcpResult align(const std::function<PairSystem(const Pose&)>& pair_at, const Pose& guess, const IcpOptions& options) {
  constexpr double kFewestPairs = 6;
  constexpr double kLockWeight = 100;
  options.check();
  IcpResult result{.target_from_source = guess};
  while (result.stop == IcpStop::iteration_limit && result.iterations < options.max_iterations) {
    ++result.iterations;
    result.system = pair_at(result.target_from_source);
    const PairSystem& system = result.system;
    if (system.weight() < kFewestPairs) {
      result.stop = IcpStop::no_overlap;
      break;
    }
    // A little damping keeps a step finite along what the pairs do not hold at all.
    Matrix6 hessian = system.hessian + kLockWeight * system.weight() * options.locked;
    hessian.diagonal().head<3>().array() += 1e-6 * system.hessian.topLeftCorner<3, 3>().trace();
    hessian.diagonal().tail<3>().array() += 1e-6 * system.weight();
    const Twist step = hessian.ldlt().solve(-system.gradient);
    result.target_from_source = pose_of(step) * result.target_from_source;
    if (system.length_m(step) < options.tolerance_m) result.stop = IcpStop::converged;
  }
  return result;
}

IcpResult align(const kernels::PointIndex& source, kernels::PointIndex& target, const Pose& guess,
                const IcpOptions& options) {
  if (source.size() == 0 || target.size() == 0) throw InputError("ICP needs points in both clouds");
  return align([&](const Pose& pose) { return pair_up(source, target, pose, options); }, guess, options);
}

}  // namespace vestige::scan
