#include "host/link/sensors.h"

#include <algorithm>
#include <utility>

#include "host/geometry/geodesy.h"

namespace vestige::link {

namespace {

constexpr double kFreshS = 0.3;  // For a rangefinder's reading.

}  // namespace

double BootClock::time_of(double stamp_s, double now_s) {
  constexpr double kDrift = 0.06;  // PX4's simulator runs 3% slow on a busy machine.
  constexpr double kRebootS = 10;
  if (stamp_s < latest_stamp_s_ - kRebootS) *this = {};
  latest_stamp_s_ = std::max(latest_stamp_s_, stamp_s);
  offset_s_ = std::min(offset_s_ + kDrift * (now_s - std::exchange(last_s_, now_s)), now_s - stamp_s);
  return stamp_s + offset_s_;
}

double BootClock::guess_time_of(double stamp_s, double now_s) const {
  return std::abs(stamp_s + offset_s_ - now_s) < 5 ? std::min(stamp_s + offset_s_, now_s) : now_s;
}

std::array<mavlink_obstacle_distance_t, 5> sectors_of(const std::vector<Beam>& beams) {
  constexpr int kBins = MAVLINK_MSG_OBSTACLE_DISTANCE_FIELD_DISTANCES_LEN;
  std::array<mavlink_obstacle_distance_t, 5> sectors{};
  for (int first_deg = 0; mavlink_obstacle_distance_t & sector : sectors) {
    sector = {.max_distance = UINT16_MAX,
              .increment = 1,
              .angle_offset = static_cast<float>(first_deg),
              .frame = MAV_FRAME_BODY_FRD};
    first_deg += kBins;
  }
  for (const auto& [end_m, time_s] : beams) {
    const long bin = std::lround(360 - degrees(std::atan2(end_m.y(), end_m.x()))) % 360;
    sectors.at(bin / kBins).distances[bin % kBins] =
        static_cast<std::uint16_t>(std::lround(std::min(100 * end_m.norm(), 65535.0)));
  }
  return sectors;
}

void Sensors::read(const io::Message& message, double now_s) {
  using io::payload_of;
  const bool is_autopilots = message.compid == MAV_COMP_ID_AUTOPILOT1;
  if (message.msgid == MAVLINK_MSG_ID_OBSTACLE_DISTANCE)
    read_sector(payload_of(message, mavlink_msg_obstacle_distance_decode), now_s);
  if (message.msgid == MAVLINK_MSG_ID_DISTANCE_SENSOR)
    read_range(payload_of(message, mavlink_msg_distance_sensor_decode), now_s);
  if (message.msgid == MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS)
    read_gimbal(payload_of(message, mavlink_msg_gimbal_device_attitude_status_decode), now_s);
  if (!is_autopilots) return;
  if (message.msgid == MAVLINK_MSG_ID_ESTIMATOR_STATUS)
    read_estimator(mavlink_msg_estimator_status_get_flags(&message));
  if (message.msgid == MAVLINK_MSG_ID_EKF_STATUS_REPORT)
    read_estimator(mavlink_msg_ekf_status_report_get_flags(&message));
  if (message.msgid == MAVLINK_MSG_ID_LOCAL_POSITION_NED)
    read_position(payload_of(message, mavlink_msg_local_position_ned_decode), now_s);
  if (message.msgid == MAVLINK_MSG_ID_ATTITUDE) read_attitude(payload_of(message, mavlink_msg_attitude_decode), now_s);
  if (message.msgid == MAVLINK_MSG_ID_GLOBAL_POSITION_INT)
    read_place(payload_of(message, mavlink_msg_global_position_int_decode), now_s);
  if (message.msgid == MAVLINK_MSG_ID_EXTENDED_SYS_STATE) {
    const int state = mavlink_msg_extended_sys_state_get_landed_state(&message);
    if (state != MAV_LANDED_STATE_UNDEFINED) airborne_ = state != MAV_LANDED_STATE_ON_GROUND;
  }
  if (message.msgid == MAVLINK_MSG_ID_SYS_STATUS && mavlink_msg_sys_status_get_battery_remaining(&message) >= 0)
    battery_ = mavlink_msg_sys_status_get_battery_remaining(&message) / 100.0;
}

/// PX4 streams positions while they are invalid, and they may be thousands of kilometres off.
void Sensors::read_estimator(int flags) {
  static_assert(int{ESTIMATOR_POS_HORIZ_REL} == EKF_POS_HORIZ_REL && int{ESTIMATOR_POS_HORIZ_ABS} == EKF_POS_HORIZ_ABS);
  const bool is_valid = (flags & (ESTIMATOR_POS_HORIZ_REL | ESTIMATOR_POS_HORIZ_ABS)) != 0;
  if (!is_valid && !is_position_valid_) {
    position_m_.setZero();
    position_s_ = -INFINITY;
    site_from_odometry_.reset();
  }
  if (!is_valid) velocity_mps_.setZero();
  is_position_valid_ = is_valid;
}

void Sensors::read_position(const mavlink_local_position_ned_t& local, double now_s) {
  const double time_s = clock_.time_of(1e-3 * local.time_boot_ms, now_s);
  if (!is_position_valid_.value_or(true)) return;
  if (time_s <= position_s_ || !std::isfinite(local.x + local.y + local.z + local.vx + local.vy + local.vz)) return;
  position_s_ = time_s;
  position_m_ = swap_ned_enu({local.x, local.y, local.z});
  velocity_mps_ = swap_ned_enu({local.vx, local.vy, local.vz});
}

void Sensors::read_attitude(const mavlink_attitude_t& attitude, double now_s) {
  const double time_s = clock_.time_of(1e-3 * attitude.time_boot_ms, now_s);
  const float rates = attitude.rollspeed + attitude.pitchspeed + attitude.yawspeed;
  if (time_s <= attitude_s_ || !std::isfinite(attitude.roll + attitude.pitch + attitude.yaw + rates)) return;
  attitude_s_ = time_s;
  attitude_ = attitude;
}

void Sensors::read_place(const mavlink_global_position_int_t& global, double now_s) {
  constexpr double kGain = 0.1;
  const double time_s = clock_.time_of(1e-3 * global.time_boot_ms, now_s);
  if (!origin_ || (global.lat == 0 && global.lon == 0) || std::abs(time_s - position_s_) > 0.3) return;
  LevelPose frame{.yaw_rad = origin_->x_bearing_rad - radians(90)};
  frame.position_m = geometry::site_point_of({1e-7 * global.lat, 1e-7 * global.lon, 1e-3 * global.alt}, *origin_) -
                     frame.turn(odometry_at(time_s).position_m);
  if (!frame.position_m.allFinite()) return;
  if (!site_from_odometry_) site_from_odometry_ = frame;
  site_from_odometry_->position_m += kGain * (frame.position_m - site_from_odometry_->position_m);
}

void Sensors::read_gimbal(const mavlink_gimbal_device_attitude_status_t& gimbal, double now_s) {
  const Eigen::Quaterniond turn(gimbal.q[0], gimbal.q[1], gimbal.q[2], gimbal.q[3]);
  if (!(std::abs(turn.norm() - 1) < 0.1)) return;
  const bool is_from_north =
      (gimbal.flags & GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME) == 0 &&
      (gimbal.flags & (GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME | GIMBAL_DEVICE_FLAGS_YAW_LOCK)) != 0;
  const Eigen::Matrix3d ned_from_gimbal =
      (LevelPose{.yaw_rad = is_from_north ? 0 : attitude_.yaw}.rotation() * turn.normalized()).toRotationMatrix();
  Eigen::Matrix3d axes;  // A camera's right, down and forward are the gimbal's y, z and x.
  for (int axis = 0; axis < 3; ++axis) axes.col(axis) = swap_ned_enu(ned_from_gimbal.col((axis + 1) % 3));
  odometry_from_gimbal_ = axes;
  gimbal_s_ = now_s;
}

void Sensors::read_range(const mavlink_distance_sensor_t& range, double now_s) {
  const int orientation = range.orientation;
  if (orientation != MAV_SENSOR_ROTATION_PITCH_90 && orientation != MAV_SENSOR_ROTATION_PITCH_270) return;
  has_heard_rangefinder_ = true;
  const bool is_valid = range.current_distance > range.min_distance && range.current_distance < range.max_distance &&
                        range.signal_quality != 1;
  (orientation == MAV_SENSOR_ROTATION_PITCH_90 ? up_ : down_) =
      is_valid ? Range{clock_.guess_time_of(1e-3 * range.time_boot_ms, now_s), 0.01 * range.current_distance} : Range{};
}

void Sensors::read_sector(const mavlink_obstacle_distance_t& sector, double now_s) {
  const double step_deg = sector.increment_f != 0 ? sector.increment_f : sector.increment;
  if (!std::isfinite(step_deg + sector.angle_offset) || step_deg == 0) return;
  if (sector.time_usec != turn_stamp_us_) {
    const double time_s = clock_.guess_time_of(1e-6 * static_cast<double>(sector.time_usec), now_s);
    if (time_s < turn_s_) return;
    finish_turn();
    turn_stamp_us_ = sector.time_usec;
    turn_s_ = time_s;
  } else if (turn_deg_ == 0 && sector.time_usec == 0) {
    turn_s_ = now_s;
  }
  const double first_rad = radians(sector.angle_offset) - (sector.frame == MAV_FRAME_BODY_FRD ? 0 : attitude_.yaw);
  for (int i = 0; i < MAVLINK_MSG_OBSTACLE_DISTANCE_FIELD_DISTANCES_LEN; ++i) {
    const std::uint16_t centimetres = sector.distances[i];
    if (centimetres <= sector.min_distance || centimetres >= sector.max_distance) continue;
    turn_.push_back(
        {LevelPose{.yaw_rad = -first_rad - radians(i * step_deg)}.turn({0.01 * centimetres, 0, 0}), turn_s_});
  }
  turn_deg_ += MAVLINK_MSG_OBSTACLE_DISTANCE_FIELD_DISTANCES_LEN * std::abs(step_deg);
  if (turn_deg_ > 359) finish_turn();
}

void Sensors::finish_turn() {
  if (std::exchange(turn_deg_, 0) > 0) add_scan(turn_, turn_s_);
  turn_.clear();
}

void Sensors::add_scan(const std::vector<Beam>& beams, double time_s) {
  has_heard_scanner_ = true;
  if (std::isinf(attitude_s_)) return;
  const Eigen::Quaterniond lean = level_from_body(time_s);
  LaserScan& scan = scan_.emplace(LaserScan{time_s, odometry_at(time_s)});
  const LevelPose scan_from_odometry = scan.odometry.inverse();
  for (const auto& [end_m, beam_s] : beams) {
    const Vector3 level_m = level_from_body(beam_s) * (mounts_.laser_m + mounts_.body_from_laser * end_m);
    scan.ends_m.push_back(scan_from_odometry * (odometry_at(beam_s) * level_m));
  }
  for (const auto& [range, z_m] :
       {std::pair(up_, mounts_.up_m + up_.distance_m), std::pair(down_, mounts_.down_m - down_.distance_m)}) {
    if (std::abs(range.time_s - time_s) < kFreshS)
      scan.vertical_m.emplace_back(lean * Vector3(0, 0, z_m) +
                                   Vector3(0, 0, velocity_mps_.z() * (range.time_s - time_s)));
  }
}

std::optional<double> Sensors::height_m(double now_s) const {
  if (now_s - down_.time_s > kFreshS) return std::nullopt;
  return (level_from_body(now_s) * Vector3(0, 0, down_.distance_m)).z() + velocity_mps_.z() * (now_s - down_.time_s);
}

std::optional<LaserScan> Sensors::take_scan() { return std::exchange(scan_, std::nullopt); }

Eigen::Quaterniond Sensors::level_from_body(double time_s) const {
  constexpr double kLongestS = 0.15;
  const double later_s = std::clamp(time_s - attitude_s_, -kLongestS, kLongestS);
  return Eigen::AngleAxisd(-(attitude_.pitch + attitude_.pitchspeed * later_s), Vector3::UnitY()) *
         Eigen::AngleAxisd(attitude_.roll + attitude_.rollspeed * later_s, Vector3::UnitX());
}

LevelPose Sensors::odometry_at(double time_s) const {
  constexpr double kLongestS = 0.5;
  return {position_m_ + velocity_mps_ * std::clamp(time_s - position_s_, -kLongestS, kLongestS),
          swap_yaw(attitude_.yaw + attitude_.yawspeed * std::clamp(time_s - attitude_s_, -kLongestS, kLongestS))};
}

Telemetry Sensors::telemetry(double now_s, double told_pitch_rad) const {
  constexpr double kGimbalTimeoutS = 2;
  const LevelPose odometry = odometry_at(now_s);
  return {.pose_age_s = airborne_ ? now_s - std::min(position_s_, attitude_s_) : INFINITY,
          .odometry = odometry,
          .velocity_mps = velocity_mps_,
          .odometry_from_payload = now_s - gimbal_s_ < kGimbalTimeoutS
                                       ? odometry_from_gimbal_
                                       : Aim{odometry.yaw_rad, told_pitch_rad}.rotation(),
          .site_from_odometry = site_from_odometry_,
          .airborne = airborne_.value_or(false),
          .battery = battery_,
          .level_from_body = level_from_body(now_s)};
}

}  // namespace vestige::link
