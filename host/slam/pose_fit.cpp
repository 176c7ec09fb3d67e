#include "host/slam/pose_fit.h"

#include <Eigen/Cholesky>

#include "host/geometry/se3.h"

namespace vestige::slam {
namespace {

/// Whitens an error by the uncertainty of the point's depth: I - shrink s s^T is the inverse root of I + s s^T, where
/// s is `projected_sigma`.
struct Residual {
  Residual(const StereoCamera& camera, const Feature& feature, const Match& match, const Pose& camera_from_map)
      : seen_m(camera_from_map * match.position_m) {
    if (!camera.is_ahead(seen_m)) return;
    const Vector3 weights = feature.weights();
    jacobian = weights.asDiagonal() * camera.jacobian(seen_m);
    projected_sigma = jacobian * (camera_from_map.linear() * match.depth_sigma_m);
    const double root = std::sqrt(1 + projected_sigma.squaredNorm());
    shrink = 1 / (root * (root + 1));
    error = (camera.measure(seen_m) - feature.measured_px()).cwiseProduct(weights);
    error -= projected_sigma * (shrink * projected_sigma.dot(error));
  }

  [[nodiscard]] geometry::TwistJacobian by_step() const {
    return geometry::twist_jacobian(jacobian - projected_sigma * (shrink * projected_sigma.transpose() * jacobian),
                                    seen_m);
  }

  Vector3 seen_m;
  Eigen::Matrix3d jacobian = Eigen::Matrix3d::Zero();
  Vector3 projected_sigma = Vector3::Zero();
  double shrink = 0;
  Vector3 error = Vector3::Constant(INFINITY);
};

/// One Gauss-Newton step with Geman-McClure weights of the given scale.
Pose gauss_newton_step(const StereoCamera& camera, const Frame& frame, const std::vector<Match>& matches,
                       const Pose& pose, double squared_scale) {
  Eigen::Matrix<double, 6, 6> hessian = Eigen::Matrix<double, 6, 6>::Identity() * 1e-6;
  geometry::Twist gradient = geometry::Twist::Zero();
  for (const Match& match : matches) {
    const Residual residual(camera, frame.features[match.feature], match, pose);
    const double root = 1 / (1 + residual.error.squaredNorm() / squared_scale);
    if (!(root > 0.01)) continue;
    const Eigen::Matrix<double, 6, 3> jacobian = residual.by_step().transpose() * root;
    hessian += jacobian.lazyProduct(jacobian.transpose());
    gradient += jacobian * (residual.error * root);
  }
  const geometry::Twist step = hessian.llt().solve(-gradient);
  return step.allFinite() ? geometry::retract(pose, step) : pose;
}

Pose frame_of_triangle(const std::array<Vector3, 3>& corners_m) {
  Pose pose(Eigen::Translation3d((corners_m[0] + corners_m[1] + corners_m[2]) / 3));
  const Vector3 side = (corners_m[1] - corners_m[0]).normalized();
  const Vector3 normal = side.cross(corners_m[2] - corners_m[0]).normalized();
  pose.linear() << side, normal, side.cross(normal);
  return pose;
}

/// Nothing if the two triangles differ by more than their depths' uncertainty.
std::optional<Pose> pose_from_three(const StereoCamera& camera, const Frame& frame, const std::vector<Match>& three) {
  std::array<Vector3, 3> seen_m;
  std::array<double, 3> sigma_m{};
  for (int i = 0; i < 3; ++i) {
    const Feature& feature = frame.features[three[i].feature];
    seen_m[i] = camera.point_m(feature.measured_px());
    sigma_m[i] = stereo_depth_sigma_m(camera, feature).norm() + three[i].depth_sigma_m.norm() +
                 seen_m[i].z() * 2 / camera.focal_px;
  }
  for (int i = 0, j = 2; i < 3; j = i++) {
    const double side_m = (seen_m[i] - seen_m[j]).norm();
    if (side_m < 0.02 * seen_m[i].z() ||
        std::abs(side_m - (three[i].position_m - three[j].position_m).norm()) > 1.5 * (sigma_m[i] + sigma_m[j]))
      return std::nullopt;
  }
  Pose pose = frame_of_triangle(seen_m) *
              frame_of_triangle({three[0].position_m, three[1].position_m, three[2].position_m}).inverse();
  for (int iteration = 0; iteration < 3; ++iteration) pose = gauss_newton_step(camera, frame, three, pose, INFINITY);
  return pose;
}

}  // namespace

double squared_error(const StereoCamera& camera, const Frame& frame, const Match& match, const Pose& camera_from_map) {
  return Residual(camera, frame.features[match.feature], match, camera_from_map).error.squaredNorm();
}

double relative_deviation(const StereoCamera& camera, const Frame& frame, const PoseFit& fit) {
  Eigen::Matrix<double, 6, 6> hessian = Eigen::Matrix<double, 6, 6>::Identity() * 1e-6;
  for (const Match& match : fit.inliers) {
    const geometry::TwistJacobian jacobian =
        Residual(camera, frame.features[match.feature], match, fit.camera_from_map).by_step();
    hessian += jacobian.transpose().lazyProduct(jacobian);
  }
  const auto factors = hessian.llt();
  double variance_m2 = 0;
  for (int axis = 3; axis < 6; ++axis) variance_m2 += factors.solve(geometry::Twist::Unit(axis))[axis];
  return std::sqrt(variance_m2) / median_depth_m(camera, frame);
}

PoseFit refine_pose(const StereoCamera& camera, const Frame& frame, const std::vector<Match>& matches, Pose guess,
                    double slack) {
  constexpr double kLastScale = 3;
  for (int halvings = static_cast<int>(std::ceil(std::log2(slack / kLastScale))); halvings > -3; --halvings) {
    const double scale = std::ldexp(kLastScale, std::max(halvings, 0));
    guess = gauss_newton_step(camera, frame, matches, guess, scale * scale);
  }
  PoseFit fit{guess};
  for (const Match& match : matches)
    if (squared_error(camera, frame, match, guess) < kLargestSquaredError) fit.inliers.push_back(match);
  return fit;
}

PoseFit ransac_pose(const StereoCamera& camera, const Frame& frame, const std::vector<Match>& matches,
                    kernels::Random& random) {
  constexpr int kMostDraws = 3000;
  constexpr int kMostPoses = 150;
  constexpr double kLooseSquaredError = 4 * kLargestSquaredError;  // Three points give only a rough pose.
  std::vector<const Match*> deep;
  for (const Match& match : matches)
    if (frame.features[match.feature].has_depth()) deep.push_back(&match);
  PoseFit best;
  long most_near = 3;
  std::vector<Match> three;
  double needed = deep.size() < 3 ? 0 : kMostDraws;
  for (int draw = 0, poses = 0; draw < needed && poses < kMostPoses; ++draw) {
    three = {*deep[random.below(deep.size())], *deep[random.below(deep.size())], *deep[random.below(deep.size())]};
    const std::optional<Pose> pose = pose_from_three(camera, frame, three);
    if (!pose) continue;
    ++poses;
    const long near = std::ranges::count_if(
        matches, [&](const Match& match) { return squared_error(camera, frame, match, *pose) < kLooseSquaredError; });
    if (near <= most_near) continue;
    most_near = near;
    PoseFit fit = refine_pose(camera, frame, matches, *pose, 12);
    if (fit.support() > best.support()) best = std::move(fit);
    const double share = best.support() / static_cast<double>(matches.size());
    needed = std::min<double>(kMostDraws, 12 / std::pow(share, 3));
  }
  return best;
}

}  // namespace vestige::slam
