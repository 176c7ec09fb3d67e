// Small steps of a pose, as every fit here takes them: a turn and then a shift, in the camera's frame.
#pragma once

#include "vestige/geometry.h"

namespace vestige::slam {

using Step = Eigen::Vector<double, 6>;
using StepSlope = Eigen::Matrix<double, 3, 6>;

/// Exactly rigid, whatever rounding has done to `camera_from_map`.
inline Pose stepped(const Pose& camera_from_map, const Step& step) {
  const Eigen::Quaterniond turn(Eigen::AngleAxisd(step.head<3>().norm(), step.head<3>().normalized()));
  return Eigen::Translation3d(turn * camera_from_map.translation() + step.tail<3>()) *
         (turn * Eigen::Quaterniond(camera_from_map.linear())).normalized();
}

inline Eigen::Matrix3d cross_matrix(const Vector3& v) {
  Eigen::Matrix3d matrix;
  matrix << 0, -v.z(), v.y(), v.z(), 0, -v.x(), -v.y(), v.x(), 0;
  return matrix;
}

/// From the slope by a point in the camera's frame.
inline StepSlope slope_by_step(const Eigen::Matrix3d& by_point, const Vector3& point_m) {
  StepSlope slope;
  slope << by_point * cross_matrix(-point_m), by_point;
  return slope;
}

inline double angle_rad_of(const Pose& pose) {
  return std::acos(std::clamp((pose.linear().trace() - 1) / 2, -1.0, 1.0));
}

}  // namespace vestige::slam
