#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/sized_cost_function.h>
#include <ceres/solver.h>

#include <deque>

#include "host/geometry/se3.h"
#include "host/slam/bundle.h"

namespace vestige::slam {
namespace {

/// On one thread, so that sums keep their order, and with Eigen's sparse Cholesky, which is not under the GPL.
void solve_quietly(ceres::Problem& problem, ceres::Solver::Options options) {
  // Ceres logs each step that it rejects.
  [[maybe_unused]] static const int kLogLevel = FLAGS_minloglevel = std::max(FLAGS_minloglevel, google::GLOG_FATAL);
  options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  options.logging_type = ceres::SILENT;
  options.initial_trust_region_radius = 1e7;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
}

/// By a step from the camera's pose, and by the point.
class ReprojectionError final : public ceres::SizedCostFunction<3, 6, 3> {
 public:
  ReprojectionError(const Bundle& bundle, const Bundle::Observation& observation)
      : bundle_(bundle), observation_(observation) {}

  bool Evaluate(const double* const* values, double* residuals, double** jacobians) const override {
    const Pose& start = bundle_.cameras_from_map[observation_.camera];
    const Eigen::Matrix3d cross = geometry::skew(Vector3::Map(values[0]));
    // The Cayley transform, which needs no sine: its vector is 2 tan(angle / 2) long.
    const double share = 1 / (1 + Vector3::Map(values[0]).squaredNorm() / 4);
    const Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity() + share * (cross + cross * cross / 2);
    const Vector3 rotated_m = rotation * (start * Vector3::Map(values[1]));
    const Vector3 seen_m = rotated_m + Vector3::Map(values[0] + 3);
    const bool is_ahead = bundle_.camera.is_ahead(seen_m);
    Vector3::Map(residuals) = Vector3::Constant(100);
    if (is_ahead)
      Vector3::Map(residuals) =
          (bundle_.camera.measure(seen_m) - observation_.measured_px).cwiseProduct(observation_.weights);
    if (jacobians == nullptr) return true;
    Eigen::Matrix3d by_seen = Eigen::Matrix3d::Zero();
    if (is_ahead) by_seen = observation_.weights.asDiagonal() * bundle_.camera.jacobian(seen_m);
    if (jacobians[0] != nullptr) {
      geometry::TwistJacobian by_step = geometry::twist_jacobian(by_seen, rotated_m);
      by_step.leftCols<3>() = by_step.leftCols<3>() * (share * (Eigen::Matrix3d::Identity() + cross / 2));
      Eigen::Matrix<double, 6, 3>::Map(jacobians[0]) = by_step.transpose();
    }
    if (jacobians[1] != nullptr) Eigen::Matrix3d::Map(jacobians[1]) = (by_seen * rotation * start.linear()).transpose();
    return true;
  }

 private:
  const Bundle& bundle_;
  const Bundle::Observation& observation_;
};

}  // namespace

void solve_large_bundle(Bundle& bundle, int iterations) {
  constexpr int kMostDenseCameras = 300;
  std::vector<geometry::Twist> steps(bundle.cameras_from_map.size(), geometry::Twist::Zero());
  std::deque<ReprojectionError> residuals;
  ceres::CauchyLoss loss(std::sqrt(kCauchySquaredScale));
  ceres::Problem::Options ownership;
  ownership.cost_function_ownership = ownership.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem problem(ownership);
  ceres::Solver::Options options;
  options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  for (const Bundle::Observation& observation : bundle.observations) {
    double* step = steps[observation.camera].data();
    double* point_m = bundle.points_m[observation.point].data();
    problem.AddResidualBlock(&residuals.emplace_back(bundle, observation), &loss, step, point_m);
    if (observation.camera >= bundle.free_cameras) problem.SetParameterBlockConstant(step);
    options.linear_solver_ordering->AddElementToGroup(point_m, 0);
    options.linear_solver_ordering->AddElementToGroup(step, 1);
  }
  options.linear_solver_type = bundle.free_cameras <= kMostDenseCameras ? ceres::DENSE_SCHUR : ceres::SPARSE_SCHUR;
  options.max_num_iterations = iterations;
  options.function_tolerance = 1e-3;
  solve_quietly(problem, options);
  for (int i = 0; i < bundle.free_cameras; ++i) {
    steps[i].head<3>() = steps[i].head<3>().normalized() * 2 * std::atan(steps[i].head<3>().norm() / 2);
    bundle.cameras_from_map[i] = geometry::retract(bundle.cameras_from_map[i], steps[i]);
  }
}

}  // namespace vestige::slam
