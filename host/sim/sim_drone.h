#pragma once

#include "host/geometry/world.h"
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

  bool dims_lamp = false;

  /// One step of the physics. The scanner sees the other drone as a ball.
  void advance(const SimDrone& other, double radius_m);

  [[nodiscard]] bool is_flying() const { return is_flying_; }
  [[nodiscard]] const Vector3& position_m() const { return position_m_; }
  [[nodiscard]] Pose world_from_payload() const;

 private:
  [[nodiscard]] LevelPose odometry() const;
  void wander(Vector3& value, double deviation, double memory_s);
  void fly();

  const geometry::World& world_;
  bool has_laser_;
  Disturbances disturbances_;
  kernels::Random random_;
  Control control_ = Control::not_yet;
  bool is_flying_ = false;
  double lamp_power_ = 1;
  Setpoint setpoint_;
  double time_s_ = 0, setpoint_s_ = 0, scan_s_ = 0;
  Vector3 position_m_, velocity_mps_ = Vector3::Zero(), thrust_mps2_ = Vector3::Zero(), trim_mps2_ = Vector3::Zero();
  Aim aim_;
  LevelPose odometry_from_world_;
  std::optional<Eigen::Vector4d> other_ball_m_;  // Its centre and radius.
  // Each wanders about zero.
  Vector3 gust_mps2_ = Vector3::Zero(), shake_rad_ = Vector3::Zero(), drift_mps_ = Vector3::Zero();
  Vector3 position_error_m_ = Vector3::Zero(), velocity_error_mps_ = Vector3::Zero(),
          attitude_error_rad_ = Vector3::Zero();
};

}  // namespace vestige::sim
