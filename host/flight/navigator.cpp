#include "host/flight/navigator.h"

#include <utility>

namespace vestige::flight {

Navigator::Navigator(Vehicle& vehicle, const Locating& locating, bool doubts_mounting, std::uint64_t seed)
    : vehicle_(vehicle), start_(locating.start), origin_m_(locating.origin_m), is_corrected_(locating.is_corrected) {
  constexpr double kLargestDeviationM = 0.2;
  if (locating.map == nullptr) return;
  const locate::MonteCarloOptions options{start_, 0.05, kLargestDeviationM};
  localizer_.emplace(*locating.map, options, seed);
  if (doubts_mounting) mirror_.emplace(*locating.map, options, seed);
}

void Navigator::locate(double now_s, bool may_search) {
  constexpr double kLongestGapS = 1;
  const std::optional<LaserScan>& scan = scan_ = vehicle_.take_scan();
  if (!scan) {
    if (now_s - scan_time_s_ > kLongestGapS) doubt_ = "no laser scans arrive";
    return;
  }
  scan_time_s_ = now_s;
  // On the ground it does not drift, and a pose may be hard to find.
  const bool is_inertial = telemetry_.limits.needs_poses && telemetry_.armed;
  localizer_.value().set_drift(is_inertial ? locate::kInertialDriftM : locate::kUsualDriftM);
  const LocatedScan located = localizer_.value().update(*scan, may_search);
  if (mirror_ && may_search) mirror_->update(*scan, located);
  if (mirror_ && mirror_->fits_better()) {
    doubt_ = locate::kFitsMirrored;
    return;
  }
  if (located.fix != Fix::tracking) {
    doubt_ = "its scans fit no place of the site, or do not fix one";
    return;
  }
  doubt_ = {};
  site_from_odometry_ = located.site_from_vehicle * scan->odometry.inverse();
  report_pose();
}

void Navigator::correct(const LevelPose& truth_from_belief) {
  site_from_odometry_ = truth_from_belief * site_from_odometry_;
  history_.move_by(Eigen::Translation3d(truth_from_belief.position_m) * truth_from_belief.rotation());
  corrected_s_ = update_s_;
}

void Navigator::report_pose() {
  if (!reported_from_site_) reported_from_site_ = site_from_odometry_.inverse();
  vehicle_.report_pose(*reported_from_site_ * site_from_odometry_ * telemetry_.odometry);
}

void Navigator::update(double now_s, bool may_search) {
  scan_ = localizer_ ? std::nullopt : vehicle_.take_scan();
  constexpr double kLongestUncorrectedS = 2;
  read(now_s, may_search);
  if (is_corrected_ && telemetry_.airborne && now_s > corrected_s_ + kLongestUncorrectedS)
    doubt_ = "SLAM has lost track";
  if (!doubt_.empty()) return;
  if (is_corrected_) report_pose();
  history_.add(now_s,
               Eigen::Translation3d(position_m()) * (site_from_vehicle().rotation() * telemetry_.level_from_body),
               site_from_payload());
}

void Navigator::read(double now_s, bool may_search) {
  constexpr double kJumpM = 0.7;
  constexpr double kOwnPoseS = 2;
  const Telemetry before = std::exchange(telemetry_, vehicle_.telemetry());
  const double elapsed_s = now_s - std::exchange(update_s_, now_s);
  if (!std::isfinite(telemetry_.link_age_s)) unheard_s_ = now_s;
  // An autopilot may have no position until it is sent one. But one that flies has, and must not be sent another frame.
  const bool has_pose = std::isfinite(telemetry_.pose_age_s);
  const bool may_send = has_pose || (!telemetry_.armed && now_s > unheard_s_ + kOwnPoseS);
  if (localizer_ && may_send) return locate(now_s, may_search);
  if (!(is_corrected_ ? may_send : has_pose)) return;
  const double reach_m =
      std::max(before.velocity_mps.norm(), telemetry_.velocity_mps.norm()) * (elapsed_s + before.pose_age_s);
  has_jumped_ =
      has_jumped_ || (telemetry_.airborne && doubt_.empty() &&
                      (telemetry_.odometry.position_m - before.odometry.position_m).norm() > kJumpM + reach_m);
  if (has_jumped_) {
    doubt_ = "its autopilot's position has jumped";
  } else if (start_ && start_->yaw_rad) {
    if (!doubt_.empty() && !reported_from_site_)
      site_from_odometry_ = LevelPose{start_->position_m, *start_->yaw_rad} * telemetry_.odometry.inverse();
    doubt_ = {};
  } else {
    if (telemetry_.site_from_odometry) site_from_odometry_ = LevelPose{-origin_m_} * *telemetry_.site_from_odometry;
    doubt_ = telemetry_.site_from_odometry ? "" : "it sends no place on the Earth";
  }
}

Pose Navigator::site_from_payload() const {
  return Eigen::Translation3d(position_m()) * (site_from_odometry_.rotation() * telemetry_.odometry_from_payload);
}

Setpoint Navigator::in_odometry(const Setpoint& in_site) const {
  const LevelPose from_site = site_from_odometry_.inverse();
  const auto& [position_m, velocity_mps, acceleration_mps2] = in_site.motion;
  return {{from_site * position_m, from_site.turn(velocity_mps), from_site.turn(acceleration_mps2)},
          {LevelPose::wrapped(in_site.aim.yaw_rad + from_site.yaw_rad), in_site.aim.pitch_rad}};
}

}  // namespace vestige::flight
