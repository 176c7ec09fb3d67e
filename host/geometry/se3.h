// Rigid motions: their local coordinates, Jacobians and distances, and the fit of one to point correspondences.
#pragma once

#include <utility>
#include <vector>

#include "vestige/geometry.h"

namespace vestige::geometry {

/// A rotation vector, then a translation.
using Twist = Eigen::Vector<double, 6>;
using Matrix6 = Eigen::Matrix<double, 6, 6>;
using TwistJacobian = Eigen::Matrix<double, 3, 6>;

/// The exponential map of SO(3), with the translation as it is. That equals the exponential of SE(3) to first order,
/// which is all that a solver needs, and it is how OpenCV and Ceres hold a pose.
Pose pose_of(const Twist& twist);

/// The inverse of `pose_of`, with an angle of at most pi.
Twist twist_of(const Pose& pose);

/// pose_of(step) * pose, and exactly rigid whatever rounding has done to `pose`.
Pose retract(const Pose& pose, const Twist& step);

/// Rounding grows along a chain of products, since an isometry's inverse is taken to be its transpose. This ends it.
Pose renormalised(Pose pose);

/// Takes a twist in frame a to the same motion in frame b.
Matrix6 adjoint(const Pose& b_from_a);

/// skew(a) b = a x b.
inline Eigen::Matrix3d skew(const Vector3& v) {
  Eigen::Matrix3d matrix;
  matrix << 0, -v.z(), v.y(), v.z(), 0, -v.x(), -v.y(), v.x(), 0;
  return matrix;
}

/// The Jacobian of f(pose_of(twist) * point_m) at a twist of 0, from that of f by the point.
inline TwistJacobian twist_jacobian(const Eigen::Matrix3d& by_point, const Vector3& point_m) {
  TwistJacobian jacobian;
  jacobian << by_point * skew(-point_m), by_point;
  return jacobian;
}

/// Along a straight line and the shortest turn.
Pose interpolated(const Pose& from, const Pose& to, double share);

/// In radians, from 0 to pi.
double rotation_angle(const Pose& pose);
double angle_between(const Pose& a, const Pose& b);
bool are_alike(const Pose& a, const Pose& b, double within_m, double within_rad);

/// The rotation nearest to `matrix`. That of a sum of rotations is their chordal mean.
Eigen::Matrix3d closest_rotation(const Eigen::Matrix3d& matrix);

/// Kabsch's method: the rigid motion that takes the first of each pair nearest to the second. There is at least one.
Pose fit_pose(const std::vector<std::pair<Vector3, Vector3>>& pairs_m);

}  // namespace vestige::geometry
