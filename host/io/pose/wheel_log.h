// A wheeled robot's odometry: a .yaml file that describes the wheels and names a table of their counts.
#pragma once

#include "host/base/file.h"
#include "host/scan/odometry.h"

namespace vestige::io {

struct WheelLog {
  Path table;
  scan::WheelOdometry odometry;
};

WheelLog read_wheel_log(const Path& file);

}  // namespace vestige::io
