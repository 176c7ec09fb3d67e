#include "host/link/autopilot.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace vestige::link {
namespace {

constexpr double kStreamPeriodS = 0.03;  // PX4 fuses an external pose only from 30 Hz.
constexpr double kLongestCoastS = 0.3;   // A setpoint is carried forward for no longer.
constexpr double kSilenceS = 1.5;
constexpr double kConfirmS = 12;

bool is_refusal(std::optional<int> result) { return result && *result != MAV_RESULT_ACCEPTED; }

/// An autopilot that is told no acceleration lags, and would overshoot each stop.
Vector3 braked_early_mps(const Motion& motion) {
  constexpr double kLagS = 0.3;
  const Vector3 ahead = motion.velocity_mps.normalized();
  return ahead * std::max(0.0, motion.velocity_mps.norm() + kLagS * std::min(0.0, motion.acceleration_mps2.dot(ahead)));
}

Eigen::Vector3f ned_of(const Vector3& enu) { return swap_ned_enu(enu).cast<float>(); }

}  // namespace

Autopilot::Autopilot(Outbox own_outbox, const AutopilotOptions& options, std::function<double()> clock_s)
    : outbox(std::move(own_outbox)),
      sensors(options.mounts, options.origin),
      options_(options),
      clock_s_(std::move(clock_s)),
      lamp_(options.lamp) {}

void Autopilot::enter(Phase phase) {
  phase_ = phase;
  phase_s_ = clock_s_();
  refusal_.clear();
  if (phase == Phase::left || phase == Phase::pilots || phase == Phase::refused) outbox.cancel_all();
}

void Autopilot::give_up(const std::string& what) {
  remark_ = what + witness_.words_since(phase_s_);
  enter(Phase::refused);
}

/// The words come apart from the refusal.
void Autopilot::await_reason(const std::string& what) {
  refusal_ = what;
  refusal_s_ = clock_s_();
}

/// PX4 has words only for a ground station. We pose as one only while it is disarmed, since losing one is a failsafe.
void Autopilot::ask_for_reason() {
  if (!is_px4() || is_armed() || !is_due(next_reason_s_, clock_s_(), 0.4)) return;
  send_heartbeat(MAV_TYPE_GCS);
  if (phase_ == Phase::arming && !outbox.has(MAV_CMD_RUN_PREARM_CHECKS)) outbox.queue({MAV_CMD_RUN_PREARM_CHECKS});
}

void Autopilot::send_heartbeat(MAV_TYPE type) {
  outbox.send(mavlink_msg_heartbeat_encode_status,
              mavlink_heartbeat_t{0, static_cast<std::uint8_t>(type), MAV_AUTOPILOT_INVALID, 0, MAV_STATE_ACTIVE, 3});
}

void Autopilot::read(const io::Message& message) {
  // Another scanner's sectors would mix with our own turns.
  if (!scanner || message.msgid != MAVLINK_MSG_ID_OBSTACLE_DISTANCE) sensors.read(message, clock_s_());
  witness_.read(message, clock_s_());
  if (const auto component = witness_.illuminator()) lamp_.note_illuminator(*component);
  if (message.msgid == MAVLINK_MSG_ID_COMMAND_ACK) outbox.read_ack(message, clock_s_());
  if (message.compid != MAV_COMP_ID_AUTOPILOT1) return;
  heard_s_ = clock_s_();
  parameters.read(message, is_px4());
  if (message.msgid == MAVLINK_MSG_ID_HEARTBEAT) read_heartbeat(message);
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
  met_s_ = std::min(met_s_, heartbeat_s_);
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
  has_changed_since_left_ = has_changed_since_left_ || phase_ == Phase::left;
  if (!is_watched_ || has_landed || phase_ == Phase::left || phase_ == Phase::pilots) return;
  remark_ = fmt::format("its mode changed to {}, by the pilot or a failsafe", mode_name(heartbeat));
  enter(Phase::pilots);
}

void Autopilot::ask_for_telemetry() {
  const auto ask = [&](int message, double rate_hz) {
    outbox.queue({MAV_CMD_SET_MESSAGE_INTERVAL, {static_cast<double>(message), std::round(1e6 / rate_hz)}});
  };
  ask(is_px4() ? MAVLINK_MSG_ID_ESTIMATOR_STATUS : MAVLINK_MSG_ID_EKF_STATUS_REPORT, 5);
  ask(MAVLINK_MSG_ID_LOCAL_POSITION_NED, 30);
  ask(MAVLINK_MSG_ID_ATTITUDE, 30);
  ask(MAVLINK_MSG_ID_HEARTBEAT, 5);
  ask(MAVLINK_MSG_ID_SYS_STATUS, 2);
  ask(MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS, 10);
  if (options_.origin) ask(MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 5);
  if (options_.has_laser) ask(MAVLINK_MSG_ID_DISTANCE_SENSOR, 10);
  ask(MAVLINK_MSG_ID_EXTENDED_SYS_STATE, 5);
  for (const double message : {MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN, MAVLINK_MSG_ID_GIMBAL_MANAGER_INFORMATION})
    outbox.queue({MAV_CMD_REQUEST_MESSAGE, {message}});
}

/// In the air, a new origin might move its frame.
bool Autopilot::awaits_origin() const {
  return options_.origin && options_.has_laser && !is_armed() && !witness_.has_origin() && origins_left_ > 0;
}

/// ArduPilot estimates no position until it has an origin. PX4 holds only with one, but if that comes before it has a
/// position, its frame moves by thousands of kilometres.
void Autopilot::offer_origin() {
  const double now_s = clock_s_();
  const bool is_ripe = is_px4() ? poses_.has_sent_for(1, now_s) && sensors.is_position_valid().value_or(true)
                                : poses_.has_sent_for(0, now_s);
  if (!options_.origin || !awaits_origin() || !is_ripe || !is_due(next_origin_s_, now_s, 0.5)) return;
  --origins_left_;
  send_origin(outbox, *options_.origin);
}

std::optional<std::vector<Finding>> Autopilot::preflight(const PitchRange& needed) {
  constexpr double kListeningS = 2.5;  // For two of each component's heartbeats.
  if (std::isinf(met_s_)) return std::nullopt;
  AutopilotFacts facts = witness_.facts(clock_s_());
  facts.is_px4 = is_px4();
  facts.parameter = [this](const std::string& name) { return parameters.get(name); };
  facts.by_laser = options_.has_laser;
  facts.by_slam = options_.by_slam;
  facts.is_given_origin = options_.origin.has_value();
  facts.needs_trigger = needs_trigger;
  facts.lamp = options_.lamp.kind;
  facts.tells_parameters = parameters.has_any();
  facts.signs_unchecked = facts.signs_unchecked && !options_.is_signed;
  facts.has_position = sensors.is_position_valid().value_or(facts.position_hz > 0);
  facts.has_scans = sensors.has_heard_scanner();
  facts.has_rangefinder = sensors.has_heard_rangefinder();
  facts.has_gimbal = sensors.has_heard_gimbal();
  facts.scanner_state = scanner ? scanner->state() : "";
  limits_ = limits_of(facts);
  has_gimbal_servos_ = is_px4() && parameters.get("MNT_MODE_OUT") == 0;
  std::vector<Finding> findings = findings_of(facts, needed);
  if (parameters.is_busy() || clock_s_() < met_s_ + kListeningS) return std::nullopt;
  return findings;
}

void Autopilot::ask_for_mode(std::uint32_t mode, int most_rejections, std::function<void()> on_refusal) {
  asked_modes_.push_back(mode);
  outbox.queue({.id = MAV_CMD_DO_SET_MODE,
                .params = {MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, static_cast<double>(is_px4() ? mode >> 16 & 255 : mode),
                           static_cast<double>(is_px4() ? mode >> 24 : 0)},
                .changes_mode = true,
                .most_rejections = most_rejections,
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
  telemetry.limits = limits_;
  telemetry.limits.dims_lamp = lamp_.dims();
  telemetry.lamp_power = lamp_.power();
  // Until its estimator has spoken, or seems not to, its positions may be invalid ones.
  if (!sensors.is_position_valid() && clock_s_() < met_s_ + kSilenceS) telemetry.pose_age_s = INFINITY;
  if (!remark_.empty()) return telemetry;
  if (std::isinf(met_s_)) {
    telemetry.remark = why_unheard;
  } else if (!sensors.is_position_valid().value_or(true)) {
    telemetry.remark = "its autopilot marks its position as invalid" + witness_.words_since(INFINITY);
  }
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
  if (phase_ != Phase::flying && phase_ != Phase::climbing && !is_parked()) return;
  outbox.cancel(MAV_CMD_NAV_TAKEOFF);
  setpoint_.motion = {setpoint_.motion.position_m};
  asked_modes_.push_back(modes().land);
  outbox.queue({.id = MAV_CMD_NAV_LAND,
                .params = {0, 0, 0, is_px4() ? NAN : 0, is_px4() ? NAN : 0, is_px4() ? NAN : 0, is_px4() ? NAN : 0},
                .changes_mode = true,
                .on_end = [this](std::optional<int> result, bool /*was_repeated*/) {
                  if (result != MAV_RESULT_ACCEPTED) await_reason("refuses to land");
                }});
  enter(Phase::landing);
}

/// An estimator that has only just got its first poses fails the checks for some seconds.
void Autopilot::ask_to_arm() {
  constexpr double kAgainS = 2;
  next_arming_s_ = INFINITY;
  outbox.queue({.id = MAV_CMD_COMPONENT_ARM_DISARM,
                .params = {1},
                .most_rejections = 1,
                .on_end = [this](std::optional<int> result, bool /*was_repeated*/) {
                  if (!is_refusal(result)) return;
                  if (result == MAV_RESULT_DENIED || clock_s_() + 2 * kAgainS > phase_s_ + kConfirmS)
                    return await_reason("refuses to arm");
                  next_arming_s_ = clock_s_() + kAgainS;
                }});
}

void Autopilot::start_climb() {
  enter(Phase::climbing);
  if (is_px4() || climb_m_ == 0) return;
  // A repeat of a take-off that has begun is refused.
  outbox.queue({.id = MAV_CMD_NAV_TAKEOFF,
                .params = {0, 0, 0, 0, 0, 0, climb_m_},
                .on_end = [this](std::optional<int> result, bool was_repeated) {
                  if (is_refusal(result) && !was_repeated) await_reason("refuses to take off");
                }});
}

void Autopilot::advance_take_over(const Telemetry& now) {
  constexpr double kPrimingS = 1.2;
  constexpr double kBlindClimbM = 0.3;
  const double climb_mps = std::min(0.5, kBlindClimbM / limits_.blind_s);
  const double waited_s = clock_s_() - phase_s_;
  if (phase_ <= Phase::switching) {
    // Until the mode is ours the pilot may still move it, and it must not spring back.
    setpoint_ = {{now.odometry.position_m}, {now.odometry.yaw_rad, setpoint_.aim.pitch_rad}};
    top_m_ = now.odometry.position_m.z() + climb_m_;
  }
  if (phase_ == Phase::priming && (!is_px4() || waited_s > kPrimingS) && !awaits_origin()) {
    enter(Phase::switching);
    if (!is_guided()) ask_for_mode(modes().guided, 4, [this] { await_reason("refuses Offboard or Guided mode"); });
  } else if (phase_ == Phase::switching && is_guided()) {
    if (now.armed) return start_climb();
    if (!options_.may_arm) return give_up("is not armed; arm it, or give `may_arm`");
    enter(Phase::arming);
    was_armed_by_us_ = true;
    ask_to_arm();
  } else if (phase_ == Phase::arming && now.armed) {
    outbox.cancel(MAV_CMD_COMPONENT_ARM_DISARM);
    start_climb();
  } else if (phase_ == Phase::arming && clock_s_() >= next_arming_s_) {
    ask_to_arm();
  } else if (phase_ == Phase::climbing) {
    const bool is_up = now.odometry.position_m.z() > top_m_ - 0.15 && std::abs(now.velocity_mps.z()) < 0.1;
    setpoint_.motion.position_m.z() = std::min(top_m_, top_m_ - climb_m_ + climb_mps * waited_s);
    setpoint_.motion.velocity_mps.z() = setpoint_.motion.position_m.z() < top_m_ ? climb_mps : 0;
    if (climb_m_ > 0 && !(is_up && now.airborne)) return;
    outbox.cancel(MAV_CMD_NAV_TAKEOFF);
    if (!has_sent_setpoint_) setpoint_.motion = {now.odometry.position_m};
    enter(Phase::flying);
    send_setpoint();
  } else if (phase_ != Phase::priming && waited_s > kConfirmS && refusal_.empty()) {
    await_reason(phase_ == Phase::arming ? "does not arm" : "does not show the mode that it was asked for");
  }
}

void Autopilot::advance_hand_over(const Telemetry& now) {
  constexpr double kBrakingS = 1;
  constexpr double kHandOverS = 6;
  const double waited_s = clock_s_() - phase_s_;
  const bool is_in_our_mode = is_guided() || heartbeat_.custom_mode == modes().land;
  if (phase_ == Phase::landing) {
    if (!now.armed || !now.airborne) enter(Phase::left);
  } else if (phase_ == Phase::handing_over) {
    if (!is_in_our_mode || waited_s > kHandOverS) enter(Phase::left);
  } else if (waited_s > kBrakingS) {
    // Unheard, the pilot may have it already. Once the setpoints end, either autopilot stops by itself.
    if (!is_in_our_mode || now.link_age_s > kSilenceS) return enter(Phase::left);
    enter(Phase::handing_over);
    if (was_armed_by_us_ && !now.airborne) outbox.queue({MAV_CMD_COMPONENT_ARM_DISARM, {0}});
    const auto leave_to_failsafe = [this] {
      if (is_armed())
        hand_over_fault_ = "refused to hold, and was left to its failsafe" + witness_.words_since(phase_s_);
      enter(Phase::left);
    };
    // PX4 calls it temporary, but rejects a Hold for as long as it lacks a place on the Earth.
    ask_for_mode(modes().hold, 1,
                 [this, leave_to_failsafe] { ask_for_mode(modes().other_hold, 2, leave_to_failsafe); });
  }
}

void Autopilot::advance() {
  const Telemetry now = telemetry();
  if ((phase_ == Phase::climbing || phase_ == Phase::flying) && !now.armed) return give_up("has been disarmed");
  if (!refusal_.empty() && clock_s_() > refusal_s_ + kSilenceS) return give_up(refusal_);
  if (!refusal_.empty()) ask_for_reason();
  if (now.control == Control::taking) advance_take_over(now);
  if (now.control == Control::leaving) advance_hand_over(now);
}

/// Each has a velocity, without which ArduPilot would not stop if we did. None has an acceleration, which it would keep
/// up until then.
void Autopilot::send_setpoint() {
  constexpr std::uint16_t kPositionVelocityAndYaw = 0x9C0;
  constexpr std::uint16_t kVelocityAndTurnRate = 0x5C7;
  const bool stops = phase_ == Phase::braking || phase_ == Phase::handing_over;
  const Motion motion =
      stops ? Motion{}
            : setpoint_.motion.after(phase_ == Phase::flying ? std::min(clock_s_() - setpoint_s_, kLongestCoastS) : 0);
  const Eigen::Vector3f p = ned_of(motion.position_m), v = ned_of(braked_early_mps(motion));
  outbox.send(mavlink_msg_set_position_target_local_ned_encode_status,
              mavlink_set_position_target_local_ned_t{
                  static_cast<std::uint32_t>(1e3 * clock_s_()), p.x(), p.y(), p.z(), v.x(), v.y(), v.z(), 0, 0, 0,
                  static_cast<float>(swap_yaw(setpoint_.aim.yaw_rad)), 0,
                  stops ? kVelocityAndTurnRate : kPositionVelocityAndYaw, static_cast<std::uint8_t>(outbox.system),
                  MAV_COMP_ID_AUTOPILOT1, MAV_FRAME_LOCAL_NED});
  has_sent_setpoint_ = true;
  if (phase_ == Phase::flying && is_due(next_gimbal_s_, clock_s_(), 0.1)) send_aim();
}

/// PX4 ignores the message with angles. To servos it hands a yaw from north as if it were from the nose.
void Autopilot::send_aim() {
  const std::uint32_t flags = GIMBAL_MANAGER_FLAGS_ROLL_LOCK | GIMBAL_MANAGER_FLAGS_PITCH_LOCK |
                              (has_gimbal_servos_ ? 0 : GIMBAL_MANAGER_FLAGS_YAW_LOCK);
  const auto pitch = static_cast<float>(setpoint_.aim.pitch_rad);
  const float yaw = has_gimbal_servos_ ? 0 : static_cast<float>(swap_yaw(setpoint_.aim.yaw_rad));
  const auto system = static_cast<std::uint8_t>(outbox.system);
  if (!is_px4()) {
    return outbox.send(
        mavlink_msg_gimbal_manager_set_pitchyaw_encode_status,
        mavlink_gimbal_manager_set_pitchyaw_t{flags, pitch, yaw, NAN, NAN, system, MAV_COMP_ID_AUTOPILOT1, 0});
  }
  const Eigen::Quaternionf q =
      Eigen::AngleAxisf(yaw, Eigen::Vector3f::UnitZ()) * Eigen::AngleAxisf(pitch, Eigen::Vector3f::UnitY());
  outbox.send(mavlink_msg_gimbal_manager_set_attitude_encode_status,
              mavlink_gimbal_manager_set_attitude_t{
                  flags, {q.w(), q.x(), q.y(), q.z()}, NAN, NAN, NAN, system, MAV_COMP_ID_AUTOPILOT1, 0});
}

void Autopilot::tick() {
  const double now_s = clock_s_();
  if (is_due(next_heartbeat_s_, now_s, 1)) send_heartbeat(MAV_TYPE_ONBOARD_CONTROLLER);
  if (const auto beams = scanner ? scanner->poll(now_s) : std::nullopt) {
    sensors.add_scan(*beams, now_s);
    for (const mavlink_obstacle_distance_t& sector : sectors_of(*beams))
      outbox.log(mavlink_msg_obstacle_distance_encode_status, sector);
  }
  if (std::isinf(heartbeat_s_)) return;
  if (phase_ == Phase::idle && !outbox.has(MAV_CMD_SET_MESSAGE_INTERVAL) &&
      (next_request_s_ == 0 || telemetry().pose_age_s > 1) && is_due(next_request_s_, now_s, 3))
    ask_for_telemetry();
  offer_origin();
  parameters.send_due(outbox, now_s, is_px4());
  advance();
  outbox.send_due(now_s, std::exchange(is_mode_fresh_, false));
  if (!is_due(next_stream_s_, now_s, kStreamPeriodS)) return;
  // A pilot who flies it elsewhere must not be told that it stands still.
  const bool keeps_alive = is_armed() && ((phase_ > Phase::idle && phase_ < Phase::left) || is_parked()) &&
                           (limits_.needs_poses || !parameters.has_any());
  poses_.send(outbox, sensors, is_px4(), keeps_alive, now_s);
  // PX4 wants setpoints before the switch. ArduPilot's take-off would end at the first.
  const bool is_leaving = phase_ >= Phase::braking && phase_ <= Phase::landing;
  if (phase_ == Phase::flying || (is_px4() && phase_ >= Phase::priming && phase_ < Phase::flying) ||
      (is_leaving && has_sent_setpoint_ && (is_guided() || !asked_modes_.empty())))
    send_setpoint();
}

}  // namespace vestige::link
