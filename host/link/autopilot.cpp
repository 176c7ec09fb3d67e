#include "host/link/autopilot.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "host/base/text.h"

namespace vestige::link {
namespace {

constexpr double kStreamPeriodS = 0.03;  // PX4 fuses an external pose only from 30 Hz.
constexpr double kLongestCoastS = 0.3;   // A setpoint or a pose is carried forward for no longer.
constexpr double kSilenceS = 1.5;

bool is_refusal(std::optional<int> result) { return result && *result != MAV_RESULT_ACCEPTED; }

/// Whether a repeating thing is due; if so it is put off by a period.
bool is_due(double& due_s, double now_s, double period_s) {
  if (now_s < due_s) return false;
  due_s = std::max(due_s + period_s, now_s + period_s / 2);
  return true;
}

Eigen::Vector3f ned_of(const Vector3& enu) { return swap_ned_enu(enu).cast<float>(); }

}  // namespace

Autopilot::Autopilot(Outbox own_outbox, const AutopilotOptions& options, std::function<double()> clock_s)
    : outbox(std::move(own_outbox)),
      sensors(options.mounts, options.origin),
      options_(options),
      clock_s_(std::move(clock_s)) {}

void Autopilot::enter(Phase phase) {
  phase_ = phase;
  phase_s_ = clock_s_();
  if (phase == Phase::left || phase == Phase::pilots || phase == Phase::refused) outbox.cancel_all();
}

void Autopilot::give_up(const std::string& what) {
  remark_ = last_text_.empty() ? what : fmt::format("{}; it last said {}", what, in_quotes(last_text_));
  enter(Phase::refused);
}

void Autopilot::read(const io::Message& message) {
  sensors.read(message, clock_s_());
  if (message.msgid == MAVLINK_MSG_ID_COMMAND_ACK) outbox.read_ack(message, clock_s_());
  if (message.compid != MAV_COMP_ID_AUTOPILOT1) return;
  heard_s_ = clock_s_();
  if (message.msgid == MAVLINK_MSG_ID_HEARTBEAT) read_heartbeat(message);
  if (message.msgid == MAVLINK_MSG_ID_STATUSTEXT) {
    const auto status = io::payload_of(message, mavlink_msg_statustext_decode);
    if (status.severity <= MAV_SEVERITY_WARNING)
      last_text_.assign(status.text, ::strnlen(status.text, sizeof status.text));
  }
}

void Autopilot::read_heartbeat(const io::Message& message) {
  const auto heartbeat = io::payload_of(message, mavlink_msg_heartbeat_decode);
  // One that was overtaken on the way would look like a switch back. Were it in fact new, the next would show the same.
  const auto behind = static_cast<std::uint8_t>(heartbeat_sequence_ - message.seq);
  const bool is_overtaken = clock_s_() - heartbeat_s_ < 0.5 && behind > 0 && behind < 100;
  is_mode_fresh_ = !is_overtaken && is_from_autopilot(heartbeat);
  if (!is_mode_fresh_) return;
  note_mode(heartbeat);
  heartbeat_ = heartbeat;
  heartbeat_sequence_ = message.seq;
  heartbeat_s_ = clock_s_();
  if (phase_ == Phase::idle && (!is_multicopter(heartbeat) || autopilot_name(heartbeat) == "other"))
    give_up("is not a multicopter with PX4 or ArduPilot");
}

void Autopilot::note_mode(const mavlink_heartbeat_t& heartbeat) {
  if (heartbeat.custom_mode == heartbeat_.custom_mode) return;
  if (std::erase(asked_modes_, heartbeat.custom_mode) > 0) {
    // Asking again might undo the pilot's next switch.
    outbox.cancel(MAV_CMD_DO_SET_MODE);
    outbox.cancel(MAV_CMD_NAV_LAND);
    if (phase_ != Phase::braking) asked_modes_.clear();
    return;
  }
  const bool has_landed = phase_ == Phase::landing && (heartbeat.base_mode & MAV_MODE_FLAG_SAFETY_ARMED) == 0;
  if (!is_watched_ || has_landed || phase_ == Phase::left || phase_ == Phase::pilots) return;
  remark_ = fmt::format("its mode changed to {}, by the pilot or a failsafe", mode_name(heartbeat));
  enter(Phase::pilots);
}

void Autopilot::ask_for_telemetry() {
  const auto ask = [&](int message, double rate_hz) {
    outbox.queue({MAV_CMD_SET_MESSAGE_INTERVAL, {static_cast<double>(message), std::round(1e6 / rate_hz)}});
  };
  ask(MAVLINK_MSG_ID_LOCAL_POSITION_NED, 30);
  ask(MAVLINK_MSG_ID_ATTITUDE, 30);
  ask(MAVLINK_MSG_ID_HEARTBEAT, 5);
  ask(MAVLINK_MSG_ID_SYS_STATUS, 2);
  ask(MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS, 10);
  if (options_.origin) ask(MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 5);
  if (options_.has_laser) ask(MAVLINK_MSG_ID_DISTANCE_SENSOR, 10);
  if (options_.has_laser) ask(MAVLINK_MSG_ID_OBSTACLE_DISTANCE, 10);
  ask(MAVLINK_MSG_ID_EXTENDED_SYS_STATE, 5);
  // Without GPS, ArduPilot estimates no position until it has an origin, and PX4 does not hold or land. In the air, a
  // new one might move its frame.
  if (!options_.origin || !options_.has_laser || is_armed()) return;
  outbox.send(mavlink_msg_set_gps_global_origin_encode_status,
              mavlink_set_gps_global_origin_t{
                  static_cast<std::int32_t>(std::lround(1e7 * degrees(options_.origin->latitude_rad))),
                  static_cast<std::int32_t>(std::lround(1e7 * degrees(options_.origin->longitude_rad))),
                  static_cast<std::int32_t>(std::lround(1e3 * options_.origin->altitude_m)),
                  static_cast<std::uint8_t>(outbox.system), 0});
}

void Autopilot::ask_for_mode(std::uint32_t mode, std::function<void()> on_refusal) {
  asked_modes_.push_back(mode);
  outbox.queue({.id = MAV_CMD_DO_SET_MODE,
                .params = {MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, static_cast<double>(is_px4() ? mode >> 16 & 255 : mode),
                           static_cast<double>(is_px4() ? mode >> 24 : 0)},
                .changes_mode = true,
                .on_end = [on_refusal = std::move(on_refusal)](std::optional<int> result, bool /*was_repeated*/) {
                  if (result != MAV_RESULT_ACCEPTED) on_refusal();
                }});
}

Telemetry Autopilot::telemetry() const {
  using enum Control;
  constexpr std::array kControls = {not_yet, taking,  taking,  taking, taking, ours,
                                    leaving, leaving, leaving, left,   pilots, refused};
  constexpr double kHeartbeatGraceS = 3.5;  // Five beats may be missed while other messages arrive.
  Telemetry telemetry = sensors.telemetry(clock_s_(), setpoint_.aim.pitch_rad);
  telemetry.link_age_s = clock_s_() - std::min(heard_s_, heartbeat_s_ + kHeartbeatGraceS);
  telemetry.armed = is_armed();
  telemetry.control = kControls.at(static_cast<int>(phase_));
  telemetry.remark = remark_;
  return telemetry;
}

void Autopilot::take_control(double climb_m) {
  if (phase_ != Phase::idle) return;
  const Telemetry now = telemetry();
  is_watched_ = true;
  climb_m_ = now.airborne ? 0 : climb_m;
  setpoint_ = {{now.odometry.position_m},
               {now.odometry.yaw_rad, Aim::along(now.odometry_from_payload * Vector3::UnitZ()).pitch_rad}};
  enter(Phase::priming);
  outbox.queue({MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE,
                {static_cast<double>(outbox.system), MAV_COMP_ID_ONBOARD_COMPUTER, -1, -1}});
}

void Autopilot::command(const Setpoint& setpoint) {
  if (phase_ != Phase::flying) return;
  setpoint_ = setpoint;
  setpoint_s_ = clock_s_();
}

void Autopilot::hold() {
  if (phase_ == Phase::idle) return enter(Phase::left);
  const bool is_ours = phase_ == Phase::refused ? is_guided() && is_watched_ : phase_ <= Phase::flying;
  if (phase_ == Phase::landing || is_ours) {
    outbox.cancel_all();
    enter(Phase::braking);
  }
}

void Autopilot::land() {
  if (phase_ != Phase::flying) return;
  setpoint_.motion = {setpoint_.motion.position_m};
  asked_modes_.push_back(modes().land);
  outbox.queue({.id = MAV_CMD_NAV_LAND,
                .params = {0, 0, 0, is_px4() ? NAN : 0, is_px4() ? NAN : 0, is_px4() ? NAN : 0, is_px4() ? NAN : 0},
                .changes_mode = true,
                .on_end = [this](std::optional<int> result, bool /*was_repeated*/) {
                  if (result != MAV_RESULT_ACCEPTED) give_up("refuses to land");
                }});
  enter(Phase::landing);
}

void Autopilot::start_climb() {
  enter(Phase::climbing);
  if (is_px4() || climb_m_ == 0) return;
  // A repeat of a take-off that has begun is refused.
  outbox.queue({.id = MAV_CMD_NAV_TAKEOFF,
                .params = {0, 0, 0, 0, 0, 0, climb_m_},
                .on_end = [this](std::optional<int> result, bool was_repeated) {
                  if (is_refusal(result) && !was_repeated) give_up("refuses to take off");
                }});
}

void Autopilot::advance_take_over(const Telemetry& now) {
  constexpr double kPrimingS = 1.2;
  constexpr double kConfirmS = 12;
  constexpr double kClimbMps = 0.5;
  const double waited_s = clock_s_() - phase_s_;
  if (phase_ <= Phase::switching) {
    // Until the mode is ours the pilot may still move it, and it must not spring back.
    setpoint_ = {{now.odometry.position_m}, {now.odometry.yaw_rad, setpoint_.aim.pitch_rad}};
    top_m_ = now.odometry.position_m.z() + climb_m_;
  }
  if (phase_ == Phase::priming && (!is_px4() || waited_s > kPrimingS)) {
    enter(Phase::switching);
    if (!is_guided()) ask_for_mode(modes().guided, [this] { give_up("refuses Offboard or Guided mode"); });
  } else if (phase_ == Phase::switching && is_guided()) {
    if (now.armed) return start_climb();
    if (!options_.may_arm) return give_up("is not armed; arm it, or give `may_arm`");
    enter(Phase::arming);
    was_armed_by_us_ = true;
    outbox.queue({.id = MAV_CMD_COMPONENT_ARM_DISARM,
                  .params = {1},
                  .on_end = [this](std::optional<int> result, bool was_repeated) {
                    if (is_refusal(result) && !was_repeated) give_up("refuses to arm");
                  }});
  } else if (phase_ == Phase::arming && now.armed) {
    outbox.cancel(MAV_CMD_COMPONENT_ARM_DISARM);
    start_climb();
  } else if (phase_ == Phase::climbing) {
    const bool is_up = now.odometry.position_m.z() > top_m_ - 0.15 && std::abs(now.velocity_mps.z()) < 0.1;
    setpoint_.motion.position_m.z() = std::min(top_m_, top_m_ - climb_m_ + kClimbMps * waited_s);
    setpoint_.motion.velocity_mps.z() = setpoint_.motion.position_m.z() < top_m_ ? kClimbMps : 0;
    if (climb_m_ > 0 && !(is_up && now.airborne)) return;
    outbox.cancel(MAV_CMD_NAV_TAKEOFF);
    if (!has_sent_setpoint_) setpoint_.motion = {now.odometry.position_m};
    enter(Phase::flying);
    send_setpoint();
  } else if (phase_ != Phase::priming && waited_s > kConfirmS) {
    give_up(phase_ == Phase::arming ? "does not arm" : "does not show the mode that it was asked for");
  }
}

void Autopilot::advance_hand_over(const Telemetry& now) {
  constexpr double kBrakingS = 1;
  constexpr double kConfirmS = 6;
  const double waited_s = clock_s_() - phase_s_;
  const bool is_in_our_mode = is_guided() || heartbeat_.custom_mode == modes().land;
  if (phase_ == Phase::landing) {
    if (!now.armed || !now.airborne) enter(Phase::left);
  } else if (phase_ == Phase::handing_over) {
    if (!is_in_our_mode || waited_s > kConfirmS) enter(Phase::left);
  } else if (waited_s > kBrakingS) {
    // Unheard, the pilot may have it already. Once the setpoints end, either autopilot stops by itself.
    if (!is_in_our_mode || now.link_age_s > kSilenceS) return enter(Phase::left);
    enter(Phase::handing_over);
    if (was_armed_by_us_ && !now.airborne) outbox.queue({MAV_CMD_COMPONENT_ARM_DISARM, {0}});
    ask_for_mode(modes().hold, [this] { ask_for_mode(modes().other_hold, [this] { enter(Phase::left); }); });
  }
}

void Autopilot::advance() {
  const Telemetry now = telemetry();
  if ((phase_ == Phase::climbing || phase_ == Phase::flying) && !now.armed) return give_up("has been disarmed");
  if (now.control == Control::taking) advance_take_over(now);
  if (now.control == Control::leaving) advance_hand_over(now);
}

/// Each has a velocity, without which ArduPilot would not stop if we did.
void Autopilot::send_setpoint() {
  constexpr std::uint16_t kWholeMotion = 0x800;
  constexpr std::uint16_t kVelocityAndTurnRate = 0x5C7;
  const bool stops = phase_ == Phase::braking || phase_ == Phase::handing_over;
  const Motion motion =
      stops ? Motion{}
            : setpoint_.motion.after(phase_ == Phase::flying ? std::min(clock_s_() - setpoint_s_, kLongestCoastS) : 0);
  const Eigen::Vector3f p = ned_of(motion.position_m), v = ned_of(motion.velocity_mps),
                        a = ned_of(motion.acceleration_mps2);
  outbox.send(
      mavlink_msg_set_position_target_local_ned_encode_status,
      mavlink_set_position_target_local_ned_t{
          static_cast<std::uint32_t>(1e3 * clock_s_()), p.x(), p.y(), p.z(), v.x(), v.y(), v.z(), a.x(), a.y(), a.z(),
          static_cast<float>(swap_yaw(setpoint_.aim.yaw_rad)), 0, stops ? kVelocityAndTurnRate : kWholeMotion,
          static_cast<std::uint8_t>(outbox.system), MAV_COMP_ID_AUTOPILOT1, MAV_FRAME_LOCAL_NED});
  has_sent_setpoint_ = true;
  if (phase_ != Phase::flying || !is_due(next_gimbal_s_, clock_s_(), 0.1)) return;
  outbox.send(mavlink_msg_gimbal_manager_set_pitchyaw_encode_status,
              mavlink_gimbal_manager_set_pitchyaw_t{
                  GIMBAL_MANAGER_FLAGS_ROLL_LOCK | GIMBAL_MANAGER_FLAGS_PITCH_LOCK | GIMBAL_MANAGER_FLAGS_YAW_LOCK,
                  static_cast<float>(setpoint_.aim.pitch_rad), static_cast<float>(swap_yaw(setpoint_.aim.yaw_rad)), NAN,
                  NAN, static_cast<std::uint8_t>(outbox.system), MAV_COMP_ID_AUTOPILOT1, 0});
}

void Autopilot::report_pose(const LevelPose& pose) {
  constexpr double kJumpM = 0.5;
  if (std::isfinite(pose_s_) && (pose.position_m - pose_.position_m).norm() > kJumpM) ++pose_resets_;
  pose_ = pose;
  pose_s_ = clock_s_();
}

/// Carried forward from the last scan. It has no velocity, which would only be the autopilot's own.
void Autopilot::send_pose() {
  const Eigen::Vector3f p = ned_of(pose_.position_m + telemetry().velocity_mps * (clock_s_() - pose_s_));
  const Eigen::Quaterniond lean = sensors.level_from_body();
  const Eigen::Quaternionf q = (LevelPose{.yaw_rad = swap_yaw(pose_.yaw_rad)}.rotation() *
                                Eigen::Quaterniond(lean.w(), lean.x(), -lean.y(), -lean.z()))
                                   .cast<float>();
  mavlink_odometry_t pose{
      static_cast<std::uint64_t>(1e6 * clock_s_()), p.x(), p.y(), p.z(), {q.w(), q.x(), q.y(), q.z()}};
  pose.vx = pose.vy = pose.vz = pose.rollspeed = pose.pitchspeed = pose.yawspeed = NAN;
  pose.pose_covariance[0] = pose.velocity_covariance[0] = NAN;
  pose.frame_id = MAV_FRAME_LOCAL_FRD;
  pose.child_frame_id = MAV_FRAME_BODY_FRD;
  pose.reset_counter = pose_resets_;
  pose.estimator_type = MAV_ESTIMATOR_TYPE_LIDAR;
  pose.quality = 100;
  outbox.send(mavlink_msg_odometry_encode_status, pose);
}

void Autopilot::tick() {
  const double now_s = clock_s_();
  if (is_due(next_heartbeat_s_, now_s, 1)) {
    outbox.send(mavlink_msg_heartbeat_encode_status,
                mavlink_heartbeat_t{0, MAV_TYPE_ONBOARD_CONTROLLER, MAV_AUTOPILOT_INVALID, 0, MAV_STATE_ACTIVE, 3});
  }
  if (std::isinf(heartbeat_s_)) return;
  if (phase_ == Phase::idle && !outbox.has(MAV_CMD_SET_MESSAGE_INTERVAL) &&
      (next_request_s_ == 0 || telemetry().pose_age_s > 1) && is_due(next_request_s_, now_s, 3))
    ask_for_telemetry();
  advance();
  outbox.send_due(now_s, std::exchange(is_mode_fresh_, false));
  if (!is_due(next_stream_s_, now_s, kStreamPeriodS)) return;
  if (now_s - pose_s_ < kLongestCoastS) send_pose();
  // PX4 wants setpoints before the switch. ArduPilot's take-off would end at the first.
  const bool is_leaving = phase_ >= Phase::braking && phase_ <= Phase::landing;
  if (phase_ == Phase::flying || (is_px4() && phase_ >= Phase::priming && phase_ < Phase::flying) ||
      (is_leaving && has_sent_setpoint_ && (is_guided() || !asked_modes_.empty())))
    send_setpoint();
}

}  // namespace vestige::link
