#include "host/sim/sim_drone.h"

namespace vestige::sim {
namespace {

Eigen::Quaterniond rotation_of(const Vector3& vector_rad) {
  return Eigen::Quaterniond(Eigen::AngleAxisd(vector_rad.norm(), vector_rad.normalized()));
}

}  // namespace

SimDrone::SimDrone(const geometry::World& world, const Vector3& start_m, bool has_laser,
                   const Disturbances& disturbances, kernels::Random random)
    : world_(world), has_laser_(has_laser), disturbances_(disturbances), random_(random), position_m_(start_m) {
  if (!has_laser) return;
  aim_.yaw_rad = random_.uniform(-radians(20), radians(20));
  odometry_from_world_ = LevelPose{start_m, random_.uniform(-radians(180), radians(180))}.inverse();
}

Pose SimDrone::world_from_payload() const {
  return Eigen::Translation3d(position_m_) * (aim_.rotation() * rotation_of(shake_rad_));
}

Eigen::Quaterniond SimDrone::lean() const {
  const Vector3 up = (thrust_mps2_ + Vector3(0, 0, 9.81)).normalized();
  return Eigen::Quaterniond(1 + up.z(), -up.y(), up.x(), 0).normalized() *
         LevelPose{.yaw_rad = aim_.yaw_rad}.rotation();
}

Eigen::Quaterniond SimDrone::measured_level_from_body() const {
  return LevelPose{.yaw_rad = aim_.yaw_rad}.rotation().conjugate() * lean() * rotation_of(attitude_error_rad_);
}

Pose SimDrone::world_from_body() const { return Eigen::Translation3d(position_m_) * lean(); }

LevelPose SimDrone::odometry() const {
  return odometry_from_world_ * LevelPose{position_m_ + position_error_m_, aim_.yaw_rad};
}

Telemetry SimDrone::telemetry() const {
  return {.link_age_s = 0,
          .pose_age_s = 0,
          .odometry = odometry(),
          .velocity_mps = odometry_from_world_.turn(velocity_mps_ + velocity_error_mps_),
          .odometry_from_payload = odometry_from_world_.rotation() * aim_.rotation() * rotation_of(shake_rad_) *
                                   rotation_of(attitude_error_rad_),
          .site_from_odometry = has_laser_ ? std::nullopt : std::optional(LevelPose{}),
          .armed = is_flying_,
          .airborne = is_flying_,
          .control = control_,
          .limits = {.dims_lamp = dims_lamp},
          .lamp_power = lamp_power_,
          .level_from_body = measured_level_from_body()};
}

/// A turning scanner of 360 beams and two rangefinders, all fixed to a body that leans with its thrust.
std::optional<LaserScan> SimDrone::take_scan() {
  constexpr int kBeams = 360;
  constexpr double kReachM = 25;
  constexpr double kNoiseM = 0.015;
  constexpr double kDroppedShare = 0.03;
  if (!has_laser_ || time_s_ < scan_s_ + 0.099) return std::nullopt;
  const Eigen::Matrix3d world_from_body = lean().toRotationMatrix();
  const Eigen::Matrix3d level_from_body = measured_level_from_body().toRotationMatrix();
  LaserScan scan{scan_s_ = time_s_, odometry()};
  const auto measure = [&](const Vector3& in_body, std::vector<Vector3>& ends_m) {
    const Vector3 direction = world_from_body * in_body;
    double range_m = world_.range_m(position_m_, direction, kReachM);
    for (const Body& body : others) range_m = std::min(range_m, body.range_m(position_m_, direction));
    if (std::isfinite(range_m) && random_.uniform() > kDroppedShare)
      ends_m.emplace_back(level_from_body * in_body * (range_m + kNoiseM * random_.normal()));
  };
  for (int beam = 0; beam < kBeams; ++beam) {
    const double angle_rad = radians(360.0 * beam / kBeams);
    measure({std::cos(angle_rad), std::sin(angle_rad), 0}, scan.ends_m);
  }
  for (const double z : {1.0, -1.0}) measure({0, 0, z}, scan.vertical_m);
  return scan;
}

void SimDrone::take_control(double climb_m) {
  is_flying_ = true;
  control_ = Control::ours;
  command({{odometry().position_m + Vector3(0, 0, climb_m)}, {odometry().yaw_rad, 0}});
}

void SimDrone::command(const Setpoint& setpoint) {
  setpoint_ = setpoint;
  setpoint_s_ = time_s_;
}

void SimDrone::hold() {
  command({{odometry().position_m}, setpoint_.aim});
  twist_.setZero();
  control_ = Control::left;
}

void SimDrone::land() {
  is_flying_ = false;
  control_ = Control::left;
}

/// An Ornstein-Uhlenbeck step.
void SimDrone::wander(Vector3& value, double deviation, double memory_s) {
  const double kept = std::exp(-kPhysicsStepS / memory_s);
  value = value * kept + random_.normal3<Vector3>() * (deviation * std::sqrt(1 - kept * kept));
}

void SimDrone::fly() {
  constexpr double kPositionGainPerS = 1.5;
  constexpr double kVelocityGainPerS = 3.5;
  constexpr double kTrimGainPerS2 = 2;
  constexpr double kThrustLagS = 0.12;
  constexpr double kGimbalLagS = 0.25;
  constexpr double kDragPerS = 0.15;
  const LevelPose world_from_odometry = odometry_from_world_.inverse();
  const Motion wanted = setpoint_.motion.after(std::min(time_s_ - setpoint_s_, 0.3));
  const Vector3 too_slow_mps =
      world_from_odometry.turn(wanted.velocity_mps + kPositionGainPerS * (wanted.position_m - odometry().position_m)) -
      velocity_mps_ - velocity_error_mps_;
  trim_mps2_ += kTrimGainPerS2 * kPhysicsStepS * too_slow_mps;
  const Vector3 asked_mps2 =
      world_from_odometry.turn(wanted.acceleration_mps2) + kVelocityGainPerS * too_slow_mps + trim_mps2_;
  thrust_mps2_ += (asked_mps2 - thrust_mps2_) * (kPhysicsStepS / kThrustLagS);
  velocity_mps_ += (thrust_mps2_ + gust_mps2_ - kDragPerS * velocity_mps_) * kPhysicsStepS;
  position_m_ += velocity_mps_ * kPhysicsStepS;
  aim_.yaw_rad += LevelPose::wrapped(setpoint_.aim.yaw_rad - odometry().yaw_rad) * (kPhysicsStepS / kGimbalLagS);
  aim_.pitch_rad += (setpoint_.aim.pitch_rad - aim_.pitch_rad) * (kPhysicsStepS / kGimbalLagS);
}

void SimDrone::roll() {
  constexpr double kWheelLagS = 0.15, kTiltLagS = 0.25;
  wheels_ += (twist_ - wheels_) * (kPhysicsStepS / kWheelLagS);
  aim_.yaw_rad += wheels_.y() * kPhysicsStepS;
  velocity_mps_ = LevelPose{.yaw_rad = aim_.yaw_rad}.turn({wheels_.x(), 0, 0});
  position_m_ += velocity_mps_ * kPhysicsStepS;
  aim_.pitch_rad += (setpoint_.aim.pitch_rad - aim_.pitch_rad) * (kPhysicsStepS / kTiltLagS);
}

void SimDrone::advance() {
  constexpr double kDriftMps = 0.02;
  constexpr double kYawDriftRadPerM = 0.1;
  time_s_ += kPhysicsStepS;
  if (!is_flying_) return;
  wander(gust_mps2_, disturbances_.gust_mps2, 3);
  wander(shake_rad_, disturbances_.attitude_noise_rad, 0.5);
  wander(position_error_m_, disturbances_.pose_noise_m, 2);
  wander(velocity_error_mps_, disturbances_.velocity_noise_mps, 0.2);
  wander(attitude_error_rad_, disturbances_.attitude_noise_rad, 2);
  if (has_laser_) {
    wander(drift_mps_, kDriftMps, 30);
    // It turns about the drone, as a compass error does.
    const LevelPose drifted{position_m_ + drift_mps_ * kPhysicsStepS,
                            kYawDriftRadPerM * drift_mps_.z() * kPhysicsStepS};
    odometry_from_world_ = odometry_from_world_ * drifted * LevelPose{-position_m_};
  }
  has_wheels_ ? roll() : fly();
}

}  // namespace vestige::sim
