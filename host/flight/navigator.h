#pragma once

#include "host/flight/pose_history.h"
#include "host/locate/mirror_watch.h"
#include "vestige/vehicle.h"

namespace vestige::flight {

/// How a drone's pose in the site becomes known. With neither a map nor a start that has a yaw, the vehicle says.
struct Locating {
  locate::LocatorMap* map = nullptr;
  std::optional<RoughPose> start;      ///< Without a map it is taken to be exact.
  Vector3 origin_m = Vector3::Zero();  ///< Of the flight, in the frame in which the vehicle says where it is.
  bool is_corrected = false;           ///< By `Navigator::correct`, from its start on. The vehicle is sent the poses.
};

/// Ties one vehicle's odometry to the site.
class Navigator {
 public:
  /// With `doubts_mounting`, scans that fit better mirrored before the flight leave its pose unknown.
  Navigator(Vehicle& vehicle, const Locating& locating, bool doubts_mounting, std::uint64_t seed);

  /// Reads the vehicle, and tells it its pose if a scan has given one.
  void update(double now_s, bool may_search);

  [[nodiscard]] const Telemetry& telemetry() const { return telemetry_; }
  [[nodiscard]] bool uses_laser() const { return localizer_.has_value(); }

  [[nodiscard]] bool sends_poses() const { return uses_laser() || is_corrected_; }

  /// It has missed a few scans in a row, but may get more.
  [[nodiscard]] bool is_blind() const { return uses_laser() && update_s_ - scan_time_s_ > 0.35; }

  /// Why its pose is not known; empty if it is.
  [[nodiscard]] std::string_view doubt() const { return doubt_; }

  [[nodiscard]] Vector3 position_m() const { return site_from_odometry_ * telemetry_.odometry.position_m; }
  [[nodiscard]] Vector3 velocity_mps() const { return site_from_odometry_.turn(telemetry_.velocity_mps); }
  [[nodiscard]] Pose site_from_payload() const;
  [[nodiscard]] Setpoint in_odometry(const Setpoint& in_site) const;
  [[nodiscard]] LevelPose site_from_vehicle() const { return site_from_odometry_ * telemetry_.odometry; }

  /// While its pose was known.
  [[nodiscard]] const PoseHistory& history() const { return history_; }

  /// That of the last update, if it had one; and its pose in the site.
  [[nodiscard]] const std::optional<LaserScan>& scan() const { return scan_; }
  [[nodiscard]] LevelPose site_from_scan() const { return site_from_odometry_ * scan_.value().odometry; }

  /// Moves its belief, and its history, by what another estimator has just found.
  void correct(const LevelPose& truth_from_belief);

 private:
  void read(double now_s, bool may_search);
  void report_pose();
  void locate(double now_s, bool may_search);

  Vehicle& vehicle_;
  std::optional<RoughPose> start_;
  Vector3 origin_m_;
  std::optional<locate::MonteCarloLocalizer> localizer_;
  std::optional<locate::MirrorWatch> mirror_;
  Telemetry telemetry_;
  std::optional<LaserScan> scan_;
  PoseHistory history_;
  LevelPose site_from_odometry_;
  std::optional<LevelPose> reported_from_site_;
  double scan_time_s_ = -INFINITY, update_s_ = 0, unheard_s_ = 0;
  bool has_jumped_ = false, is_corrected_;
  double corrected_s_ = INFINITY;
  std::string_view doubt_ = "it has sent no position";
};

}  // namespace vestige::flight
