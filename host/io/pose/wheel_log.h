// A wheeled robot's odometry: a .yaml file that describes the wheels and names a table of their counts.
#pragma once

#include <optional>

#include "host/base/file.h"

namespace vestige::io {

struct WheelReading {
  double left_m = 0;  ///< Rolled since the first reading.
  double right_m = 0;
  std::optional<double> heading_rad;  ///< The IMU's, anticlockwise from any zero.
  std::string scan;                   ///< Not empty where a scan was taken.
};

struct WheelLog {
  Path table;
  double wheel_base_m = 0;
  double imu_weight = 1;  ///< The share of each turn that is taken from the IMU.
  std::vector<WheelReading> readings;
};

WheelLog read_wheel_log(const Path& file);

}  // namespace vestige::io
