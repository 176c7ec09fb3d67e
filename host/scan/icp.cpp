#include "host/scan/icp.h"

#include <Eigen/Eigenvalues>

#include "kernels/runtime/eigen.h"
#include "vestige/error.h"

namespace vestige::scan {

std::unique_ptr<kernels::PointIndex> index_with_normals(const std::vector<Vector3>& points_m,
                                                        const Vector3& viewpoint_m, const kernels::Backend& backend,
                                                        const kernels::Resident<kernels::Double3>& resident_m) {
  constexpr int kNeighbours = 16;
  auto index = backend.double_point_index({kernels::as_double3(points_m), points_m.size(), resident_m});
  index->estimate_normals(kNeighbours, kernels::to_float3(viewpoint_m));
  return index;
}

void IcpOptions::check() const {
  if (!(max_distance_m > 0 && robust_scale_m > 0 && max_iterations > 0 && tolerance_m >= 0)) {
    throw InputError("ICP's distance, robust scale and iterations must be above 0");
  }
}

double Correspondences::length_m(const Twist& step) const {
  const double squared_lever_m2 =
      hessian.topLeftCorner<3, 3>().trace() / std::max(hessian.bottomRightCorner<3, 3>().trace(), 1e-30);
  return std::sqrt(squared_lever_m2 * step.head<3>().squaredNorm() + step.tail<3>().squaredNorm());
}

double Correspondences::weakest_support() const {
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  solver.computeDirect(hessian.bottomRightCorner<3, 3>(), Eigen::EigenvaluesOnly);
  return solver.eigenvalues()[0] / std::max(source_points, 1.0);
}

Correspondences find_correspondences(const kernels::PointIndex& source, kernels::PointIndex& target,
                                     const Pose& target_from_source, const IcpOptions& options) {
  using enum kernels::PairMetric;
  constexpr std::array kMetrics = {point_to_point, point_to_plane, plane_to_plane};
  using Sums = kernels::NormalEquations;
  kernels::Linearization at{.translation_m = kernels::to_float3(target_from_source.translation()),
                            .max_distance_m = static_cast<float>(options.max_distance_m),
                            .robust_scale_m = static_cast<float>(options.robust_scale_m),
                            .metric = kMetrics.at(static_cast<std::size_t>(options.metric))};
  for (int row = 0; row < 3; ++row) at.rotation_rows[row] = kernels::to_float3(target_from_source.linear().row(row));
  const auto sums = target.linearize(source, at).sums;

  Correspondences system{.source_points = static_cast<double>(source.size())};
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

IcpResult align(const std::function<Correspondences(const Pose&)>& correspondences_at, const Pose& guess,
                const IcpOptions& options) {
  constexpr double kFewestCorrespondences = 6;
  constexpr double kLockWeight = 100;
  options.check();
  IcpResult result{.target_from_source = guess};
  while (result.stop == IcpStop::iteration_limit && result.iterations < options.max_iterations) {
    ++result.iterations;
    result.system = correspondences_at(result.target_from_source);
    const Correspondences& system = result.system;
    if (system.weight() < kFewestCorrespondences) {
      result.stop = IcpStop::no_overlap;
      break;
    }
    // A little damping keeps a step finite along what the correspondences do not constrain.
    Matrix6 hessian = system.hessian + kLockWeight * system.weight() * options.locked;
    hessian.diagonal().head<3>().array() += 1e-6 * system.hessian.topLeftCorner<3, 3>().trace();
    hessian.diagonal().tail<3>().array() += 1e-6 * system.weight();
    const Twist step = hessian.ldlt().solve(-system.gradient);
    result.target_from_source = geometry::pose_of(step) * result.target_from_source;
    if (system.length_m(step) < options.tolerance_m) result.stop = IcpStop::converged;
  }
  return result;
}

IcpResult align(const kernels::PointIndex& source, kernels::PointIndex& target, const Pose& guess,
                const IcpOptions& options) {
  if (source.size() == 0 || target.size() == 0) throw InputError("ICP needs points in both clouds");
  return align([&](const Pose& pose) { return find_correspondences(source, target, pose, options); }, guess, options);
}

}  // namespace vestige::scan
