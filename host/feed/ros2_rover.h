// A ground robot over ROS 2: odometry and laser scans in, cmd_vel out. docs/ground-robots.md describes it.
#pragma once

#include "vestige/fly.h"

namespace vestige::feed {

/// `camera_above_floor_m` stands in for a rangefinder. Nothing is sent before it is taken. Throws InputError.
std::unique_ptr<Team> open_ros2_rover(const FlyOptions& options, double camera_above_floor_m);

}  // namespace vestige::feed
