// A vehicle's obstacle sensor among ROS 2's topics.
#pragma once

#include "vestige/fly.h"
#include "vestige/vehicle.h"

namespace vestige::feed {

struct RangeFeedOptions {
  enum class Want { any, depth, stereo };  ///< A stereo camera gives depth too.

  std::string address;
  std::string topic;  ///< May be empty. Of a stereo camera, the left one's.
  Want want = Want::any;
  bool is_on_gimbal = false;  ///< Then it looks where the camera does. Otherwise tf says how it is mounted.
  double wait_s = 10;
  std::filesystem::path record;  ///< As for SensorOptions. It is whole once the sensor has been destroyed.
};

/// A lidar, or else a depth camera, or else a stereo camera. It is read on a thread of its own. Throws InputError if
/// none is found in time.
std::unique_ptr<RangeSensor> open_range_feed(const RangeFeedOptions& options);

}  // namespace vestige::feed
