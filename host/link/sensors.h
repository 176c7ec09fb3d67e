// One vehicle's telemetry, from MAVLink's frames (north, east, down) to ours (east, north, up).
#pragma once

#include "host/io/mission/mavlink.h"
#include "vestige/vehicle.h"

namespace vestige::link {

/// Either way.
inline Vector3 swap_ned_enu(const Vector3& v) { return {v.y(), v.x(), -v.z()}; }
inline double swap_yaw(double yaw_rad) { return LevelPose::wrapped(radians(90) - yaw_rad); }

/// Tells how long ago a vehicle stamped a message, beyond the delay of the quickest.
class BootClock {
 public:
  /// The stamp on our clock.
  double time_of(double stamp_s, double now_s);

  /// Likewise for a sensor that may keep another clock; then it is taken to be now.
  [[nodiscard]] double guess_time_of(double stamp_s, double now_s) const;

 private:
  double offset_s_ = INFINITY, last_s_ = 0, latest_stamp_s_ = 0;
};

/// In the scanner's own frame.
struct Beam {
  Vector3 end_m;
  double time_s;
};

/// A turn in whole degrees, as `Sensors` reads it.
std::array<mavlink_obstacle_distance_t, 5> sectors_of(const std::vector<Beam>& beams);

class Sensors {
 public:
  Sensors(const SensorMounts& mounts, std::optional<GeodeticOrigin> origin)
      : mounts_(mounts), origin_(std::move(origin)) {}

  /// Any message of the vehicle's system.
  void read(const io::Message& message, double now_s);

  /// All but the link's age, `armed` and `control`. A gimbal that does not report is taken to pitch as it was told.
  [[nodiscard]] Telemetry telemetry(double now_s, double told_pitch_rad) const;

  [[nodiscard]] bool has_heard_gimbal() const { return std::isfinite(gimbal_s_); }

  [[nodiscard]] bool has_heard_scanner() const { return has_heard_scanner_; }
  [[nodiscard]] bool has_heard_rangefinder() const { return has_heard_rangefinder_; }

  /// By the estimator's own word; nothing if it has said none.
  [[nodiscard]] std::optional<bool> is_position_valid() const { return is_position_valid_; }

  /// Above what lies below, if the rangefinder has just measured that.
  [[nodiscard]] std::optional<double> height_m(double now_s) const;
  [[nodiscard]] double yaw_rate_radps() const { return -attitude_.yawspeed; }

  /// The newest, once.
  std::optional<LaserScan> take_scan();

  /// The vehicle's motion between each beam and `time_s` is taken out.
  void add_scan(const std::vector<Beam>& beams, double time_s);

  /// Of the body: x ahead, y left, z up.
  [[nodiscard]] Eigen::Quaterniond level_from_body(double time_s) const;

 private:
  struct Range {
    double time_s = -INFINITY, distance_m = 0;
  };

  [[nodiscard]] LevelPose odometry_at(double time_s) const;
  void read_estimator(int flags);
  void read_position(const mavlink_local_position_ned_t& local, double now_s);
  void read_attitude(const mavlink_attitude_t& attitude, double now_s);
  void read_place(const mavlink_global_position_int_t& global, double now_s);
  void read_gimbal(const mavlink_gimbal_device_attitude_status_t& gimbal, double now_s);
  void read_range(const mavlink_distance_sensor_t& range, double now_s);
  void read_sector(const mavlink_obstacle_distance_t& sector, double now_s);
  void finish_turn();

  SensorMounts mounts_;
  std::optional<GeodeticOrigin> origin_;
  BootClock clock_;
  double position_s_ = -INFINITY, attitude_s_ = -INFINITY, gimbal_s_ = -INFINITY;
  Vector3 position_m_ = Vector3::Zero(), velocity_mps_ = Vector3::Zero();
  mavlink_attitude_t attitude_{};
  Eigen::Quaterniond odometry_from_gimbal_ = Eigen::Quaterniond::Identity();
  std::optional<LevelPose> site_from_odometry_;
  std::optional<bool> airborne_, is_position_valid_;
  bool has_heard_scanner_ = false, has_heard_rangefinder_ = false;
  double battery_ = 1;
  Range up_, down_;
  // The sectors of the scanner's present turn share one stamp.
  std::uint64_t turn_stamp_us_ = 0;
  double turn_s_ = 0, turn_deg_ = 0;
  std::vector<Beam> turn_;
  std::optional<LaserScan> scan_;
};

}  // namespace vestige::link
