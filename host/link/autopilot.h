// One drone over MAVLink: PX4 in Offboard mode, or ArduPilot Copter in Guided.
#pragma once

#include "host/link/modes.h"
#include "host/link/outbox.h"
#include "host/link/sensors.h"

namespace vestige::link {

struct AutopilotOptions {
  bool may_arm = false;
  bool has_laser = false;
  SensorMounts mounts;
  std::optional<GeodeticOrigin> origin;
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
  void report_pose(const LevelPose& pose) override;
  void watch_mode() override { is_watched_ = true; }
  void take_control(double climb_m) override;
  void command(const Setpoint& setpoint) override;
  void hold() override;
  void land() override;

  Outbox outbox;
  Sensors sensors;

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

  void enter(Phase phase);
  void give_up(const std::string& what);
  void read_heartbeat(const io::Message& message);
  void note_mode(const mavlink_heartbeat_t& heartbeat);
  void ask_for_telemetry();
  void ask_for_mode(std::uint32_t mode, std::function<void()> on_refusal);
  void advance();
  void advance_take_over(const Telemetry& now);
  void advance_hand_over(const Telemetry& now);
  void start_climb();
  void send_setpoint();
  void send_pose();

  AutopilotOptions options_;
  std::function<double()> clock_s_;
  Phase phase_ = Phase::idle;
  double phase_s_ = 0;
  mavlink_heartbeat_t heartbeat_{};
  std::uint8_t heartbeat_sequence_ = 0;
  double heartbeat_s_ = -INFINITY, heard_s_ = -INFINITY;
  double next_heartbeat_s_ = 0, next_stream_s_ = 0, next_gimbal_s_ = 0, next_request_s_ = 0;
  bool is_watched_ = false, was_armed_by_us_ = false, has_sent_setpoint_ = false;
  bool is_mode_fresh_ = false;              // A heartbeat has come since the last tick.
  std::vector<std::uint32_t> asked_modes_;  // That have not been seen yet.
  std::string remark_, last_text_;
  double climb_m_ = 0, top_m_ = 0;
  Setpoint setpoint_;
  double setpoint_s_ = 0;
  LevelPose pose_;
  double pose_s_ = -INFINITY;
  std::uint8_t pose_resets_ = 0;
};

}  // namespace vestige::link
