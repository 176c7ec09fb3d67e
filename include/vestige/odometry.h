// Lidar odometry: a sensor's motion from its point clouds alone. docs/maps.md describes it.
#pragma once

#include "vestige/context.h"
#include "vestige/sensors.h"

namespace [[gnu::visibility("default")]] vestige {

struct LidarOdometryOptions {
  std::optional<double> voxel_m;     ///< Of its local map. Otherwise it goes by the first sweep's ranges.
  bool starts_anew_if_lost = false;  ///< From where it last was, so that its poses stay smooth but are no longer right.
};

struct OdometryFix {
  std::optional<Pose> start_from_sensor;  ///< At the sweep's time. Nothing if it is lost.
  double overlap = 0;                     ///< The share of the sweep that lies on the local map.
  bool is_degenerate = false;             ///< The scene leaves a direction open, along which the last velocity holds.
};

/// It serves one thread at a time, and throws InputError and DeviceError.
class LidarOdometry {
 public:
  explicit LidarOdometry(const LidarOdometryOptions& options = {}, const Context& context = Context());

  /// Each must be later than the one before. It deskews the sweep, if that has offsets and gets a pose.
  OdometryFix update(double time_s, Sweep& sweep);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace vestige
