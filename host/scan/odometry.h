// Starting poses from a robot's own sensors (Borrmann et al., 3.3.1 and 3.5).
#pragma once

#include <optional>
#include <string>

#include "vestige/geometry.h"

namespace vestige::scan {

struct WheelReading {
  double left_m = 0;  ///< Rolled since the first reading.
  double right_m = 0;
  std::optional<double> heading_rad;  ///< The IMU's, anticlockwise from any zero.
  std::string scan;                   ///< Not empty where a scan was taken.
};

struct WheelOdometry {
  double wheel_base_m = 0;
  double imu_weight = 1;  ///< The share of each turn that is taken from the IMU.
  std::vector<WheelReading> readings;
};

/// The robot's pose at each reading, on level ground, in the frame that it started in: x forward and y left, from
/// midway between the wheels.
std::vector<Pose> integrate_odometry(const WheelOdometry& log);

/// The mean of the mounts that the pairs give, with the rotations averaged as rotations.
Pose mean_mount(const std::vector<Pose>& marker_from_scanner);

}  // namespace vestige::scan
