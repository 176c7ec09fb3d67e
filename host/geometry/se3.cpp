#include "host/geometry/se3.h"

#include <Eigen/SVD>

namespace vestige::geometry {

Pose pose_of(const Twist& twist) {
  const Vector3 rotation = twist.head<3>();
  return Eigen::Translation3d(twist.tail<3>()) * Eigen::AngleAxisd(rotation.norm(), rotation.normalized());
}

Twist twist_of(const Pose& pose) {
  const Eigen::AngleAxisd rotation(pose.linear());
  return (Twist() << rotation.angle() * rotation.axis(), pose.translation()).finished();
}

Pose retract(const Pose& pose, const Twist& step) { return renormalised(pose_of(step) * pose); }

Pose renormalised(Pose pose) {
  pose.linear() = Eigen::Quaterniond(pose.linear()).normalized().toRotationMatrix();
  return pose;
}

Matrix6 adjoint(const Pose& b_from_a) {
  Matrix6 matrix = Matrix6::Zero();
  matrix.topLeftCorner<3, 3>() = matrix.bottomRightCorner<3, 3>() = b_from_a.linear();
  matrix.bottomLeftCorner<3, 3>() = skew(b_from_a.translation()) * b_from_a.linear();
  return matrix;
}

// The cosine alone would lose half the digits near 0 and pi.
Pose interpolated(const Pose& from, const Pose& to, double share) {
  return Eigen::Translation3d(from.translation() * (1 - share) + to.translation() * share) *
         Eigen::Quaterniond(from.linear()).slerp(share, Eigen::Quaterniond(to.linear()));
}

double rotation_angle(const Pose& pose) {
  const Vector3 twice_sine(pose(2, 1) - pose(1, 2), pose(0, 2) - pose(2, 0), pose(1, 0) - pose(0, 1));
  return std::atan2(twice_sine.norm(), pose.linear().trace() - 1);
}

double angle_between(const Pose& a, const Pose& b) { return rotation_angle(a.inverse() * b); }

bool are_alike(const Pose& a, const Pose& b, double within_m, double within_rad) {
  return (a.translation() - b.translation()).norm() < within_m && angle_between(a, b) < within_rad;
}

Eigen::Matrix3d closest_rotation(const Eigen::Matrix3d& matrix) {
  const Eigen::JacobiSVD<Eigen::Matrix3d> svd(matrix, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const double handedness = svd.matrixU().determinant() * svd.matrixV().determinant();
  return svd.matrixU() * Vector3(1, 1, handedness).asDiagonal() * svd.matrixV().transpose();
}

Pose fit_pose(const std::vector<std::pair<Vector3, Vector3>>& pairs_m) {
  // Sums are taken about the first pair, so that map coordinates keep their digits.
  Vector3 from_sum_m = Vector3::Zero();
  Vector3 to_sum_m = Vector3::Zero();
  for (const auto& [from_m, to_m] : pairs_m) {
    from_sum_m += from_m - pairs_m.front().first;
    to_sum_m += to_m - pairs_m.front().second;
  }
  const Vector3 from_mean_m = pairs_m.front().first + from_sum_m / static_cast<double>(pairs_m.size());
  const Vector3 to_mean_m = pairs_m.front().second + to_sum_m / static_cast<double>(pairs_m.size());
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  for (const auto& [from_m, to_m] : pairs_m) covariance += (to_m - to_mean_m) * (from_m - from_mean_m).transpose();
  Pose pose(closest_rotation(covariance));
  pose.translation() = to_mean_m - pose.linear() * from_mean_m;
  return pose;
}

}  // namespace vestige::geometry
