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

std::vector<LensDeviation> lens_deviations(const Bundle& bundle) {
  using Jacobian = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  using Matrix = Eigen::MatrixXd;
  constexpr Eigen::Index kCameraTerms = kLensTerms + 6;
  const auto errors = static_cast<Eigen::Index>(2 * bundle.board_m.size());
  const Eigen::Index terms = kCameraTerms * std::ssize(bundle.cameras);
  Matrix information = Matrix::Zero(terms, terms);
  std::vector<Matrix> of_boards(bundle.rig_from_boards.size(), Matrix::Zero(6, 6));
  std::vector<Matrix> shared(bundle.rig_from_boards.size(), Matrix::Zero(6, terms));
  for (const Observation& observation : bundle.observations) {
    if (!observation.is_used) continue;
    const BundleCamera& camera = bundle.cameras[observation.camera];
    const LensTerms lens = terms_of(camera.lens);
    const geometry::Twist pose = geometry::twist_of(camera.camera_from_rig);
    const geometry::Twist board = geometry::twist_of(bundle.rig_from_boards[observation.view]);
    const double* parameters[] = {lens.data(), pose.data(), board.data()};
    Jacobian by_lens(errors, kLensTerms);
    Jacobian by_pose = Jacobian::Zero(errors, 6);
    Jacobian by_board(errors, 6);
    double* jacobians[] = {by_lens.data(), observation.camera == 0 ? nullptr : by_pose.data(), by_board.data()};
    std::vector<double> residuals(errors);
    cost_of(bundle, observation)->Evaluate(parameters, residuals.data(), jacobians);
    Jacobian by_camera(errors, kCameraTerms);
    by_camera << by_lens, by_pose;
    const Eigen::Index first = kCameraTerms * static_cast<Eigen::Index>(observation.camera);
    information.block(first, first, kCameraTerms, kCameraTerms) += by_camera.transpose().lazyProduct(by_camera);
    shared[observation.view].middleCols(first, kCameraTerms) += by_board.transpose().lazyProduct(by_camera);
    of_boards[observation.view] += by_board.transpose().lazyProduct(by_board);
  }
  // Scaled to a unit diagonal, the terms that the views leave free show as free, and not as rounding.
  const Eigen::VectorXd scale =
      information.diagonal().unaryExpr([](double value) { return value > 0 ? 1 / std::sqrt(value) : 0; });
  // What a move of a board can imitate says nothing about the cameras.
  for (std::size_t view = 0; view < shared.size(); ++view)
    information -= shared[view].transpose().lazyProduct(Matrix(of_boards[view].ldlt().solve(shared[view])));
  const Matrix scaled = scale.asDiagonal() * information * scale.asDiagonal();
  const Matrix covariance =
      Matrix(scaled + 1e-13 * Matrix::Identity(terms, terms)).ldlt().solve(Matrix::Identity(terms, terms).eval());
  // `noise_px` is the length of a corner's error, which has two coordinates.
  const Eigen::VectorXd all = (covariance.diagonal().cwiseAbs() / 2).cwiseSqrt().cwiseProduct(scale);
  std::vector<LensDeviation> deviations;
  for (Eigen::Index first = 0; first < terms; first += kCameraTerms) {
    deviations.push_back({all.segment<2>(first), all.segment<2>(first + 2)});
    std::copy_n(&all[first + 4], 5, deviations.back().distortion.begin());
  }
  return deviations;
}

}  // namespace vestige::rig
