// What two drones that each fly themselves tell each other. Every message has all of it, so any may be lost.
#pragma once

#include "vestige/fly.h"

namespace vestige::flight {

/// What the camera drone's program asks of the lamp drone.
struct LampTask {
  enum class Kind : std::uint8_t { none, get_ready, leave_view, light, go_home };

  Kind kind = Kind::none;
  std::uint16_t sortie = 0, leg = 0;
  float power = 0;
};

/// A drone as the other needs to know it.
struct Presence {
  Pose site_from_payload = Pose::Identity();
  Control control = Control::not_yet;
  bool airborne = false, dims_lamp = false;
  double unrest = 0;  ///< How many times its tolerances it is from where it should be.
  double lamp_power = 1;
  Vector3 velocity_mps = Vector3::Zero();
  bool is_waiting = false;  ///< For something that moves, or for its sensor.
};

struct PeerState {
  Presence presence;
  bool is_ready = false;
  std::optional<Ending> ending;
  std::string text;               ///< Why it is not ready, or has ended.
  std::uint16_t task_number = 0;  ///< The last that the camera has asked for, or that the lamp has done.
  LampTask task;
  bool has_missed = false;  ///< The lamp could not get to that task's light.
};

class Peer {
 public:
  /// With `route`, it is another camera of the team, and `plan` has them all.
  Peer(Radio& radio, Role own_role, const FlightPlan& plan, std::optional<int> route = {});

  void exchange(const PeerState& own, double now_s);

  /// From now on, another run of the other program is not listened to.
  void commit() { is_committed_ = true; }

  [[nodiscard]] const PeerState& state() const { return state_; }
  [[nodiscard]] int route() const { return other_route_; }
  [[nodiscard]] double heard_s() const { return heard_s_; }
  [[nodiscard]] bool has_heard_us() const { return has_heard_us_; }

  /// Empty unless the other program cannot fly with this one.
  [[nodiscard]] std::string_view mismatch() const { return mismatch_; }

 private:
  void read(const std::string& bytes, double now_s);

  Radio& radio_;
  Role role_;
  std::optional<int> route_;
  Vector3 start_m_;  // Positions are sent from here, since each program has an origin of its own.
  std::uint32_t plan_, run_, sequence_ = 0;
  std::uint32_t other_run_ = 0, other_sequence_ = 0;
  int other_route_ = 0;
  bool is_committed_ = false, has_heard_us_ = false;
  double heard_s_ = -INFINITY;
  std::string_view mismatch_;
  PeerState state_;
};

}  // namespace vestige::flight
