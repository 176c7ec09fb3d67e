#include "host/rig/bundle.h"

#include <ceres/autodiff_cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/rotation.h>
#include <ceres/solver.h>

#include "host/geometry/lens_model.h"
#include "host/geometry/se3.h"

namespace vestige::rig {
namespace {

constexpr int kLensTerms = 9;
using LensTerms = std::array<double, kLensTerms>;

LensTerms terms_of(const Lens& lens) {
  LensTerms terms = {lens.focal_px.x(), lens.focal_px.y(), lens.center_px.x(), lens.center_px.y()};
  std::copy_n(lens.distortion.begin(), 5, &terms[4]);
  return terms;
}

struct CornerErrors {
  const Bundle& bundle;
  const Observation& observation;

  template <class T>
  bool operator()(const T* lens, const T* camera_from_rig, const T* rig_from_board, T* errors) const {
    // The board is flat, so two of its axes and its middle place every corner.
    const T board_axes[2][3] = {{T(1), T(0), T(0)}, {T(0), T(1), T(0)}};
    T frame[3][3];
    for (int i = 0; i < 3; ++i) {
      T in_rig[3];
      if (i < 2) ceres::AngleAxisRotatePoint(rig_from_board, board_axes[i], in_rig);
      ceres::AngleAxisRotatePoint(camera_from_rig, i < 2 ? in_rig : rig_from_board + 3, frame[i]);
    }
    const BundleCamera& camera = bundle.cameras[observation.camera];
    const T k3 = camera.fits_k3 ? lens[8] : T(0);
    for (std::size_t i = 0; i < bundle.board_m.size(); ++i) {
      T p[3];
      for (int axis = 0; axis < 3; ++axis) {
        p[axis] = frame[0][axis] * bundle.board_m[i].x() + frame[1][axis] * bundle.board_m[i].y() + frame[2][axis] +
                  camera_from_rig[3 + axis];
      }
      const T ray[2] = {p[0] / p[2], p[1] / p[2]};
      const T r2 = ray[0] * ray[0] + ray[1] * ray[1];
      const T factor = 1.0 + r2 * (lens[4] + r2 * (lens[5] + r2 * k3)) + 2.0 * (lens[7] * ray[0] + lens[6] * ray[1]);
      for (int axis = 0; axis < 2; ++axis) {
        errors[2 * i + axis] = ((ray[axis] * factor + lens[7 - axis] * r2) * lens[axis] + lens[2 + axis] -
                                observation.corners_px[i][axis]) /
                               camera.noise_px;
      }
    }
    return true;
  }
};

std::unique_ptr<ceres::CostFunction> cost_of(const Bundle& bundle, const Observation& observation) {
  return std::make_unique<ceres::AutoDiffCostFunction<CornerErrors, ceres::DYNAMIC, kLensTerms, 6, 6>>(
      new CornerErrors{bundle, observation}, static_cast<int>(2 * bundle.board_m.size()));
}

}  // namespace

double reprojection_rms_px(const Lens& lens, const Pose& camera_from_board, const std::vector<Vector3>& board_m,
                           const std::vector<Vector2>& corners_px) {
  double sum_px2 = 0;
  for (std::size_t i = 0; i < board_m.size(); ++i)
    sum_px2 += (geometry::pixel_of(lens, camera_from_board * board_m[i]) - corners_px[i]).squaredNorm();
  const bool is_seen = camera_from_board.translation().z() > 0 && std::isfinite(sum_px2);
  return is_seen ? std::sqrt(sum_px2 / static_cast<double>(board_m.size())) : INFINITY;
}

double Bundle::error_px(const Observation& observation) const {
  return reprojection_rms_px(cameras[observation.camera].lens, camera_from_board(observation), board_m,
                             observation.corners_px);
}

double Bundle::rms_px(std::size_t camera) const {
  double sum_px2 = 0;
  int count = 0;
  for (const Observation& observation : observations) {
    if (!observation.is_used || observation.camera != camera) continue;
    sum_px2 += std::pow(error_px(observation), 2);
    ++count;
  }
  return std::sqrt(sum_px2 / count);
}

void adjust(Bundle& bundle, Loss loss, Lenses lens_rule) {
  FLAGS_minloglevel = std::max(FLAGS_minloglevel, google::GLOG_FATAL);  // Ceres logs each step that it rejects.
  std::vector<LensTerms> lenses(bundle.cameras.size());
  std::vector<geometry::Twist> cameras(bundle.cameras.size());
  std::vector<geometry::Twist> boards(bundle.rig_from_boards.size());
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    lenses[i] = terms_of(bundle.cameras[i].lens);
    cameras[i] = geometry::twist_of(bundle.cameras[i].camera_from_rig);
  }
  std::ranges::transform(bundle.rig_from_boards, boards.begin(), geometry::twist_of);
  ceres::Problem problem;
  for (const Observation& observation : bundle.observations) {
    if (!observation.is_used) continue;
    problem.AddResidualBlock(
        cost_of(bundle, observation).release(),
        loss == Loss::robust ? new ceres::CauchyLoss(3 * std::sqrt(bundle.board_m.size())) : nullptr,
        lenses[observation.camera].data(), cameras[observation.camera].data(), boards[observation.view].data());
    if (lens_rule == Lenses::held) problem.SetParameterBlockConstant(lenses[observation.camera].data());
    if (observation.camera == 0) problem.SetParameterBlockConstant(cameras[0].data());
  }
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_SCHUR;
  options.logging_type = ceres::SILENT;
  options.max_num_iterations = 200;
  options.function_tolerance = loss == Loss::robust ? 1e-5 : 1e-9;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  for (std::size_t i = 0; i < cameras.size(); ++i) {
    Lens& lens = bundle.cameras[i].lens;
    lens.focal_px = Vector2(lenses[i].data());
    lens.center_px = Vector2(&lenses[i][2]);
    std::copy_n(&lenses[i][4], 5, lens.distortion.begin());
    bundle.cameras[i].camera_from_rig = geometry::pose_of(cameras[i]);
  }
  std::ranges::transform(boards, bundle.rig_from_boards.begin(), geometry::pose_of);
}

double focal_deviation_per_px(const Bundle& bundle) {
  using Jacobian = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const BundleCamera& camera = bundle.cameras[0];
  const auto errors = static_cast<Eigen::Index>(2 * bundle.board_m.size());
  const LensTerms lens = terms_of(camera.lens);
  const geometry::Twist pose = geometry::twist_of(camera.camera_from_rig);
  Eigen::MatrixXd information = Eigen::MatrixXd::Identity(kLensTerms, kLensTerms) * 1e-12;
  for (const Observation& observation : bundle.observations) {
    if (!observation.is_used) continue;
    const geometry::Twist board = geometry::twist_of(bundle.rig_from_boards[observation.view]);
    const double* parameters[] = {lens.data(), pose.data(), board.data()};
    Jacobian by_lens(errors, kLensTerms);
    Jacobian by_board(errors, 6);
    double* jacobians[] = {by_lens.data(), nullptr, by_board.data()};
    std::vector<double> residuals(errors);
    cost_of(bundle, observation)->Evaluate(parameters, residuals.data(), jacobians);
    // What a move of the board can imitate says nothing about the lens.
    const Eigen::MatrixXd shared = by_board.transpose().lazyProduct(by_lens);
    const Eigen::MatrixXd imitated = Eigen::MatrixXd(by_board.transpose().lazyProduct(by_board)).ldlt().solve(shared);
    information += by_lens.transpose().lazyProduct(by_lens) - shared.transpose().lazyProduct(imitated);
  }
  const Eigen::MatrixXd covariance = information.ldlt().solve(Eigen::MatrixXd::Identity(kLensTerms, 2).eval());
  return std::sqrt(std::max(std::abs(covariance(0, 0)), std::abs(covariance(1, 1)))) / camera.noise_px;
}

}  // namespace vestige::rig
