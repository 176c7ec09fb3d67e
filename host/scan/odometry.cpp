#include "host/scan/odometry.h"

#include "host/geometry/se3.h"

namespace vestige::scan {

std::vector<Pose> integrate_odometry(const WheelOdometry& log) {
  std::vector<Pose> poses = {Pose::Identity()};
  Vector3 position_m = Vector3::Zero();
  double yaw_rad = 0;
  std::optional<double> imu_offset_rad =
      log.readings.front().heading_rad;  // The IMU's heading less our yaw, when it last spoke.
  for (std::size_t i = 1; i < log.readings.size(); ++i) {
    const WheelReading& reading = log.readings[i];
    const double left_m = reading.left_m - log.readings[i - 1].left_m;
    const double right_m = reading.right_m - log.readings[i - 1].right_m;
    double turn_rad = (right_m - left_m) / log.wheel_base_m;
    if (reading.heading_rad && imu_offset_rad)
      turn_rad += log.imu_weight *
                  std::remainder(*reading.heading_rad - *imu_offset_rad - yaw_rad - turn_rad, 2 * std::numbers::pi);
    // Along the chord of an arc. The paper steps along the new heading, which is right only for tiny steps.
    const double chord_m =
        (left_m + right_m) / 2 * (std::abs(turn_rad) < 1e-9 ? 1 : std::sin(turn_rad / 2) / (turn_rad / 2));
    position_m += chord_m * Vector3(std::cos(yaw_rad + turn_rad / 2), std::sin(yaw_rad + turn_rad / 2), 0);
    yaw_rad += turn_rad;
    if (reading.heading_rad) imu_offset_rad = *reading.heading_rad - yaw_rad;
    poses.emplace_back(Eigen::Translation3d(position_m) * Eigen::AngleAxisd(yaw_rad, Vector3::UnitZ()));
  }
  return poses;
}

Pose mean_mount(const std::vector<Pose>& marker_from_scanner) {
  Eigen::Matrix4d sum = Eigen::Matrix4d::Zero();
  for (const Pose& mount : marker_from_scanner) sum += mount.matrix();
  Pose mean(geometry::closest_rotation(sum.topLeftCorner<3, 3>()));
  mean.translation() = sum.topRightCorner<3, 1>() / sum(3, 3);
  return mean;
}

}  // namespace vestige::scan
