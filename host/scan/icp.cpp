#include "host/scan/icp.h"

#include <Eigen/Eigenvalues>

#include "kernels/runtime/eigen.h"
#include "vestige/error.h"

namespace vestige::scan {

Pose pose_of(const Twist& twist) {
  const Vector3 rotation = twist.head<3>();
  return Eigen::Translation3d(twist.tail<3>()) * Eigen::AngleAxisd(rotation.norm(), rotation.normalized());
}

bool are_alike(const Pose& a, const Pose& b, double within_m, double within_rad) {
  return (a.translation() - b.translation()).norm() < within_m &&
         (a.linear().transpose() * b.linear()).trace() > 1 + 2 * std::cos(within_rad);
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

double PairSystem::lever_m() const {
  return std::sqrt(hessian.topLeftCorner<3, 3>().trace() / std::max(hessian.bottomRightCorner<3, 3>().trace(), 1e-30));
}

double PairSystem::weakest_support() const {
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  solver.computeDirect(hessian.bottomRightCorner<3, 3>(), Eigen::EigenvaluesOnly);
  return solver.eigenvalues()[0] / std::max(source_points, 1.0);
}

PairSystem pair_up(const kernels::PointIndex& source, kernels::PointIndex& target, const Pose& target_from_source,
                   const IcpOptions& options) {
  using Sums = kernels::NormalEquations;
  kernels::Linearization at{.translation_m = kernels::to_float3(target_from_source.translation()),
                            .max_distance_m = static_cast<float>(options.max_distance_m),
                            .robust_scale_m = static_cast<float>(options.robust_scale_m),
                            .metric = options.metric};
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

IcpResult align(const kernels::PointIndex& source, kernels::PointIndex& target, const Pose& guess,
                const IcpOptions& options) {
  constexpr double kLeastPivotRatio = 1e-6;
  options.check();
  if (source.size() == 0 || target.size() == 0) throw InputError("ICP needs points in both clouds");
  IcpResult result{.target_from_source = guess};
  while (result.stop == IcpStop::iteration_limit && result.iterations < options.max_iterations) {
    ++result.iterations;
    result.system = pair_up(source, target, result.target_from_source, options);
    // In metres throughout, so that pivots and steps compare.
    Twist scale = Twist::Ones();
    scale.head<3>() /= std::max(result.system.lever_m(), 1e-9);
    const Eigen::LDLT<Matrix6> factor(scale.asDiagonal() * result.system.hessian * scale.asDiagonal());
    if (!(factor.vectorD().minCoeff() > kLeastPivotRatio * factor.vectorD().maxCoeff())) {
      result.stop = IcpStop::degenerate;
      break;
    }
    const Twist step_m = factor.solve(-scale.cwiseProduct(result.system.gradient));
    result.target_from_source = pose_of(scale.cwiseProduct(step_m)) * result.target_from_source;
    if (step_m.norm() < options.tolerance_m) result.stop = IcpStop::converged;
  }
  return result;
}

}  // namespace vestige::scan
