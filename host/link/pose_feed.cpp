#include "host/link/pose_feed.h"

#include <utility>

namespace vestige::link {

namespace {

constexpr double kBetweenScansS = 0.3;

}  // namespace

void PoseFeed::report(const LevelPose& pose, double now_s) {
  constexpr double kJumpM = 0.5;
  if (std::isfinite(reported_s_) && (pose.position_m - pose_.position_m).norm() > kJumpM) ++resets_;
  pose_ = pose;
  ground_m_.reset();
  reported_s_ = carried_s_ = now_s;
  first_s_ = std::min(first_s_, now_s);
}

/// An estimator that is fed its own motion for long loses its tilt, and the drone flies off. So once it has braked, it
/// is told that it stands still, and its height comes from the rangefinder.
void PoseFeed::carry_forward(const Sensors& sensors, double now_s) {
  constexpr double kBrakedS = 1.5;
  const double step_s = now_s - std::exchange(carried_s_, now_s);
  const Vector3 step_m = sensors.telemetry(now_s, 0).velocity_mps * step_s;
  if (now_s - reported_s_ < kBrakedS) pose_.position_m.head<2>() += step_m.head<2>();
  pose_.position_m.z() += step_m.z();
  pose_.yaw_rad += sensors.yaw_rate_radps() * step_s;
  const std::optional<double> height_m = sensors.height_m(now_s);
  if (!height_m || now_s - reported_s_ < kBetweenScansS) return;
  // The ground itself may have a step.
  constexpr double kStepM = 0.3;
  if (!ground_m_ || std::abs(*ground_m_ + *height_m - pose_.position_m.z()) > kStepM)
    ground_m_ = pose_.position_m.z() - *height_m;
  pose_.position_m.z() = *ground_m_ + *height_m;
}

/// It has no velocity, which would only be the autopilot's own.
void PoseFeed::send(Outbox& outbox, const Sensors& sensors, bool is_px4, bool keeps_alive, double now_s) {
  constexpr double kLongestLandingS = 60;
  if (now_s - reported_s_ > (keeps_alive ? kLongestLandingS : kBetweenScansS)) return;
  carry_forward(sensors, now_s);
  const Eigen::Vector3f p = swap_ned_enu(pose_.position_m).cast<float>();
  const Eigen::Quaterniond lean = sensors.level_from_body(now_s);
  const Eigen::Quaternionf q = (LevelPose{.yaw_rad = swap_yaw(pose_.yaw_rad)}.rotation() *
                                Eigen::Quaterniond(lean.w(), lean.x(), -lean.y(), -lean.z()))
                                   .cast<float>();
  mavlink_odometry_t pose{static_cast<std::uint64_t>(1e6 * now_s), p.x(), p.y(), p.z(), {q.w(), q.x(), q.y(), q.z()}};
  pose.vx = pose.vy = pose.vz = pose.rollspeed = pose.pitchspeed = pose.yawspeed = NAN;
  pose.pose_covariance[0] = pose.velocity_covariance[0] = NAN;
  // ArduPilot takes only FRD. From that, PX4 gets no heading, and so no place on the Earth to hold at.
  pose.frame_id = is_px4 ? MAV_FRAME_LOCAL_NED : MAV_FRAME_LOCAL_FRD;
  pose.child_frame_id = MAV_FRAME_BODY_FRD;
  pose.reset_counter = resets_;
  pose.estimator_type = MAV_ESTIMATOR_TYPE_VISION;  // PX4 drops a lidar's.
  pose.quality = 100;
  outbox.send(mavlink_msg_odometry_encode_status, pose);
}

void send_origin(Outbox& outbox, const GeodeticOrigin& origin) {
  const auto whole = [](double value) { return static_cast<std::int32_t>(std::lround(value)); };
  outbox.send(mavlink_msg_set_gps_global_origin_encode_status,
              mavlink_set_gps_global_origin_t{
                  whole(1e7 * degrees(origin.latitude_rad)), whole(1e7 * degrees(origin.longitude_rad)),
                  whole(1e3 * origin.altitude_m), static_cast<std::uint8_t>(outbox.system), 0});
}

}  // namespace vestige::link
