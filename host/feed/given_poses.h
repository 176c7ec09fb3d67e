// A sensor's poses as the robot itself has them: in tf, or on a topic of odometry.
#pragma once

#include "host/feed/feed.h"
#include "host/io/pose/trajectory.h"

namespace vestige::feed {

/// base_link or the like, if the frame is fixed to one; else the frame itself.
std::string body_frame_of(const Feed& feed, const std::string& frame);

/// How long after its stamp a sweep may go on, which its poses must cover.
constexpr double kLongestTurnS = 0.105;

/// By its name: map, world or odom.
bool is_fixed_frame(const std::string& frame);

class GivenPoses {
 public:
  /// A map frame is right, but jumps. An odometry frame is smooth, but drifts.
  enum class Want { right, smooth };

  /// Of the sensor of `topic`. Nothing if the feed has none. Keeps `feed`, and throws InputError.
  static std::optional<GivenPoses> find(Feed& feed, const std::string& topic, Want want);

  /// From a file, in place of the feed's own.
  GivenPoses(const Path& trajectory, std::vector<std::string>& warnings);

  /// For Feed::start. Empty if they are tf's.
  [[nodiscard]] const std::string& odometry_topic() const { return odometry_topic_; }
  [[nodiscard]] std::string description() const;

  [[nodiscard]] bool has_reached(double time_s) const;

  /// fixed_from_sensor.
  [[nodiscard]] std::optional<Pose> at(double time_s) const;

  /// The same, and if there is one it deskews.
  std::optional<Pose> deskew(double time_s, Sweep& sweep) const;

 private:
  GivenPoses(const Feed& feed, std::string sensor) : feed_(&feed), sensor_(std::move(sensor)) {}

  const Feed* feed_ = nullptr;
  std::shared_ptr<const io::Trajectory> trajectory_;
  std::string sensor_;
  std::string carrier_;  // The fixed frame, the odometry's child, or the trajectory's file.
  std::string odometry_topic_;
  Pose sensor_turn_ = Pose::Identity();  // Where tf does not say how a camera is mounted.
};

}  // namespace vestige::feed
