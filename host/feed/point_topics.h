// The sensors that give points, and their motion.
#pragma once

#include "host/feed/given_poses.h"
#include "host/feed/rig_topics.h"
#include "vestige/odometry.h"

namespace vestige::feed {

/// A 3D lidar, a depth camera or a 2D scanner among a feed's topics.
struct PointTopic {
  std::string topic;
  SensorKind kind;
  std::optional<RigTopics> rig;  ///< Of a depth camera.
  Pose body_from_sensor = Pose::Identity();

  /// Of a depth image, only some pixels. Throws InputError.
  [[nodiscard]] Sweep sweep_of(const SensorMessage& message) const;
};

constexpr const char* kPointRoles = "cloud scan odometry";

/// The one that is named, or else the first of those three kinds that it has. Without `takes_scans`, a 2D scanner must
/// be named. Throws InputError.
std::optional<PointTopic> find_points(Feed& feed, const RigSettings& settings, bool takes_scans);

/// A body's pose in tf, or else where it would be if the sensor looked straight ahead from it.
Pose body_from_sensor_of(const Feed& feed, const std::string& frame, bool is_camera);

/// From poses that are given, or else by lidar odometry.
class SensorMotion {
 public:
  SensorMotion(const PointTopic& points, std::optional<GivenPoses> given, const LidarOdometryOptions& options,
               const Context& context);

  [[nodiscard]] const std::optional<GivenPoses>& given() const { return given_; }

  /// For Feed::next.
  [[nodiscard]] bool is_ready(const SensorMessage& message) const;

  /// The sensor's pose in a frame with z up. It deskews the sweep.
  std::optional<Pose> follow(double time_s, Sweep& sweep);

  std::size_t degenerate_sweeps = 0;

 private:
  SensorKind kind_;
  Pose body_from_sensor_;
  std::optional<GivenPoses> given_;
  std::optional<LidarOdometry> odometry_;
};

}  // namespace vestige::feed
