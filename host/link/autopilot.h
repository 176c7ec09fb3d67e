// One drone over MAVLink: PX4 in Offboard mode, or ArduPilot Copter in Guided.
#pragma once

#include "host/link/lamp.h"
#include "host/link/modes.h"
#include "host/link/parameters.h"
#include "host/link/pose_feed.h"
#include "host/link/scanner.h"
#include "host/link/witness.h"

namespace vestige::link {

struct AutopilotOptions {
  bool may_arm = false;
  bool has_laser = false;
  SensorMounts mounts;
  std::optional<GeodeticOrigin> origin;
  LampWiring lamp;
  bool is_signed = false;
  bool by_slam = false;  ///< As for the preflight check.
};

class Autopilot final : public Vehicle {
 public:
  Autopilot(Outbox outbox, const AutopilotOptions& options, std::function<double()> clock_s);

  /// Any message of its system.
  void read(const io::Message& message);

  /// Sends what is due. It wants to be called every 10 ms or so, once all that has arrived has been read.
  void tick();

  [[nodiscard]] Telemetry telemetry() const override;
  std::optional<LaserScan> take_scan() override { return sensors.take_scan(); }
  void report_pose(const LevelPose& pose) override { poses_.report(pose, clock_s_()); }
  void watch_mode() override { is_watched_ = true; }
  void take_control(double climb_m) override;
  void command(const Setpoint& setpoint) override;
  void hold() override;
  void land() override;
  std::optional<std::vector<Finding>> preflight(const PitchRange& needed) override;
  void set_lamp(double power) override { lamp_.set(power, outbox); }

  /// Empty until it has been heard.
  [[nodiscard]] std::string firmware() const { return std::isinf(heartbeat_s_) ? "" : autopilot_name(heartbeat_); }

  /// Empty unless it would take neither of the modes that hold.
  [[nodiscard]] const std::string& hand_over_fault() const { return hand_over_fault_; }

  Outbox outbox;
  Sensors sensors;
  Parameters parameters;
  std::unique_ptr<Scanner> scanner;  ///< If this computer has its scanner.
  bool needs_trigger = false;        ///< Its camera's shutter is released over MAVLink.
  std::string why_unheard;           ///< What the link knows of that.

 private:
  enum class Phase {
    idle,
    priming,
    switching,
    arming,
    climbing,
    flying,
    braking,
    handing_over,
    landing,
    left,
    pilots,
    refused
  };

  [[nodiscard]] bool is_px4() const { return heartbeat_.autopilot == MAV_AUTOPILOT_PX4; }
  [[nodiscard]] const Modes& modes() const { return is_px4() ? kPx4Modes : kArduPilotModes; }
  [[nodiscard]] bool is_armed() const { return (heartbeat_.base_mode & MAV_MODE_FLAG_SAFETY_ARMED) != 0; }
  [[nodiscard]] bool is_guided() const { return heartbeat_.custom_mode == modes().guided; }

  /// In the mode that we left it in, which no stick moves.
  [[nodiscard]] bool is_parked() const {
    return phase_ == Phase::left && is_watched_ && heartbeat_.custom_mode == modes().hold && !has_changed_since_left_;
  }

  void enter(Phase phase);
  void give_up(const std::string& what);
  void await_reason(const std::string& what);
  void ask_for_reason();
  void send_heartbeat(MAV_TYPE type);
  void read_heartbeat(const io::Message& message);
  void note_mode(const mavlink_heartbeat_t& heartbeat);
  void ask_for_telemetry();
  void offer_origin();
  [[nodiscard]] bool awaits_origin() const;
  void ask_for_mode(std::uint32_t mode, int most_rejections, std::function<void()> on_refusal);
  void ask_to_arm();
  void advance();
  void advance_take_over(const Telemetry& now);
  void advance_hand_over(const Telemetry& now);
  void start_climb();
  void send_setpoint();
  void send_aim();

  AutopilotOptions options_;
  std::function<double()> clock_s_;
  Phase phase_ = Phase::idle;
  double phase_s_ = 0;
  mavlink_heartbeat_t heartbeat_{};
  std::uint8_t heartbeat_sequence_ = 0;
  double heartbeat_s_ = -INFINITY, heard_s_ = -INFINITY, met_s_ = INFINITY;
  double next_heartbeat_s_ = 0, next_stream_s_ = 0, next_gimbal_s_ = 0, next_request_s_ = 0;
  double next_origin_s_ = 0, next_arming_s_ = INFINITY;
  int origins_left_ = 5;
  bool is_watched_ = false, was_armed_by_us_ = false, has_sent_setpoint_ = false, has_changed_since_left_ = false;
  bool is_mode_fresh_ = false;              // A heartbeat has come since the last tick.
  std::vector<std::uint32_t> asked_modes_;  // That have not been seen yet.
  std::string remark_, hand_over_fault_;
  std::string refusal_;  // While its reason is awaited.
  double refusal_s_ = 0, next_reason_s_ = 0;
  double climb_m_ = 0, top_m_ = 0;
  Setpoint setpoint_;
  double setpoint_s_ = 0;
  Witness witness_;
  PoseFeed poses_;
  Lamp lamp_;
  VehicleLimits limits_;
  bool has_gimbal_servos_ = false;
};

}  // namespace vestige::link
