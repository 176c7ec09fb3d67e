// A job's results as ROS 2 topics under /vestige, for RViz and Foxglove.
#pragma once

#include <chrono>

#include "host/feed/dds.h"
#include "vestige/image.h"
#include "vestige/sensors.h"

namespace vestige::feed {

constexpr int kStreamQuality = 85;  ///< Of JPEG.

/// Its frames are vestige_map and vestige_body, so that it never contends with a robot's own tf.
class Broadcast {
 public:
  /// It does nothing unless `options` ask for it. The domain is that of a source that is ROS 2 too.
  Broadcast(const SensorOptions& options, const std::string& source_name);

  explicit operator bool() const { return node_ != nullptr; }

  /// To /vestige/pose and /tf, and each second to /vestige/path.
  void send_pose(double time_s, const Pose& map_from_body);

  /// To /vestige/map. It calls `make` only every few seconds, so that a large map takes a tenth of the time at most.
  /// It may run beside the others.
  void send_map(double time_s, const std::function<Cloud()>& make, bool is_last = false);

  /// To /vestige/NAME/image and its /compressed. It calls `make` only if anyone listens.
  void send_image(const std::string& name, double time_s, const std::function<Image()>& make);

 private:
  using Clock = std::chrono::steady_clock;

  std::shared_ptr<DdsNode> node_;
  std::vector<std::pair<double, Pose>> path_;
  std::size_t poses_ = 0, path_stride_ = 1;
  Clock::time_point path_due_, map_due_;
};

}  // namespace vestige::feed
