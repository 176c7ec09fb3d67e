#pragma once

#include "host/geometry/world.h"
#include "host/sim/bodies.h"
#include "kernels/runtime/random.h"
#include "vestige/fly.h"
#include "vestige/vehicle.h"

namespace vestige::sim {

constexpr double kPhysicsStepS = 0.02;

/// A multirotor as a point mass with a lagging thrust, drag and gusts, with an autopilot's position loop and a gimbal.
/// It starts hovering, about along x, and counts as on the ground until it is taken.
class SimDrone final : public Vehicle {
 public:
  /// With a laser, its odometry starts in a frame of its own and drifts. Without, it knows its pose but for noise.
  SimDrone(const geometry::World& world, const Vector3& start_m, bool has_laser, const Disturbances& disturbances,
           kernels::Random random);

  [[nodiscard]] Telemetry telemetry() const override;
  std::optional<LaserScan> take_scan() override;
  void report_pose(const LevelPose& /*pose*/) override {}
  void watch_mode() override {}
  void take_control(double climb_m) override;
  void command(const Setpoint& setpoint) override;
  void hold() override;
  void land() override;
  void set_lamp(double power) override { lamp_power_ = dims_lamp ? power : 1; }

  void drive(double speed_mps, double turn_radps) override { twist_ = {speed_mps, turn_radps}; }

  bool dims_lamp = false;
  std::vector<Body> others;  ///< What its sensors see besides the world.

  /// Makes it a ground robot with a differential drive, whose camera tilts.
  void put_on_wheels() { is_flying_ = has_wheels_ = true; }

  void turn_to(double yaw_rad) { aim_.yaw_rad = yaw_rad; }

  /// One step of the physics.
  void advance();

  [[nodiscard]] bool is_flying() const { return is_flying_; }
  [[nodiscard]] const Vector3& position_m() const { return position_m_; }
  [[nodiscard]] Pose world_from_payload() const;

  /// It leans with its thrust.
  [[nodiscard]] Pose world_from_body() const;

 private:
  [[nodiscard]] LevelPose odometry() const;
  void wander(Vector3& value, double deviation, double memory_s);
  void fly();
  void roll();
  [[nodiscard]] Eigen::Quaterniond lean() const;
  [[nodiscard]] Eigen::Quaterniond measured_level_from_body() const;

  const geometry::World& world_;
  bool has_laser_;
  Disturbances disturbances_;
  kernels::Random random_;
  Control control_ = Control::not_yet;
  bool is_flying_ = false, has_wheels_ = false;
  Vector2 twist_ = Vector2::Zero(), wheels_ = Vector2::Zero();  // Speed and turn rate, as told and as they are.
  double lamp_power_ = 1;
  Setpoint setpoint_;
  double time_s_ = 0, setpoint_s_ = 0, scan_s_ = 0;
  Vector3 position_m_, velocity_mps_ = Vector3::Zero(), thrust_mps2_ = Vector3::Zero(), trim_mps2_ = Vector3::Zero();
  Aim aim_;
  LevelPose odometry_from_world_;
  // Each wanders about zero.
  Vector3 gust_mps2_ = Vector3::Zero(), shake_rad_ = Vector3::Zero(), drift_mps_ = Vector3::Zero();
  Vector3 position_error_m_ = Vector3::Zero(), velocity_error_mps_ = Vector3::Zero(),
          attitude_error_rad_ = Vector3::Zero();
};

}  // namespace vestige::sim
