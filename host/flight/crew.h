// The drones of a flight at each control step: what they sense, whether all is well, and what they are sent.
#pragma once

#include "host/flight/flyer.h"
#include "host/flight/teammates.h"
#include "kernels/backends/failover.h"

namespace vestige::flight {

/// Thrown out of whatever the flight is doing, and caught where it ends in a hold.
struct Abort {
  Ending ending;
  std::string reason;
};

struct FlightSetup {
  const FlightPlan& plan;  ///< The first camera of its first sortie flies.
  const plan::Airspace& airspace;
  std::array<Locating, 2> locating;  ///< By role.
  FlightLimits limits{.may_arm = true};
  std::function<int()> interrupts;  ///< How many there have been.
  std::function<void(const std::string& news)> on_news;

  const FlightPlan* whole = nullptr;  ///< With all the sorties, where `plan` is only one of them.
  int sortie = 0;                     ///< Which that is.
  Radio* radio = nullptr;             ///< With one, the crew has only the drone of `role`.
  Role role = Role::camera;

  bool avoids_obstacles = true, needs_sensor = false;
  std::array<RangeSensor*, 2> range_sensors{};  ///< In place of the team's.
  std::optional<double> creep_mps = 0.3;        ///< As for LookoutOptions.
  std::optional<map::Band> band;                ///< Of a ground robot.

  std::vector<Radio*> team_radios;
  const FlightPlan* team_plan = nullptr;  ///< With all the cameras.
  int route = 0;

  [[nodiscard]] const FlightPlan& whole_plan() const { return whole != nullptr ? *whole : plan; }
};

/// What a drone's gimbal must reach at its stops, in any sortie.
PitchRange pitches_of(const FlightPlan& plan, Role role);

class Crew {
 public:
  Crew(const FlightSetup& setup, bool has_lamp, Team& team, const kernels::Backend& backend, std::uint64_t seed);

  [[nodiscard]] std::vector<Flyer>& flyers() { return flyers_; }

  /// Of our own drone or the other program's. One that the flight lacks is on the ground.
  [[nodiscard]] Presence presence(Role role) const;

  /// Null without a radio.
  [[nodiscard]] const Peer* peer() const { return peer_ ? &*peer_ : nullptr; }

  /// For the other program: the task that is asked for, or that is done.
  void announce(std::uint16_t number, const LampTask& task, bool has_missed = false);

  [[nodiscard]] bool has_teammates() const { return !teammates_.empty(); }

  /// Waits until every drone has a link and a pose, and has passed the preflight check. Throws Abort.
  void prepare();

  /// Commands the drones that are ours, lets a period pass, and reads them. Throws Abort if anything is amiss.
  void step();

  [[nodiscard]] MovingHazards hazards_for(const Flyer& flyer) const;

  /// Leaves each drone that is still ours to hold by itself, or lands one that has no position left. Sends poses on for
  /// as long as one may need them.
  void stand_down(const Abort& end = {Ending::done, ""});

  void tell(const std::string& news) const;
  void warn(const std::string& warning);

  /// Called after each period, also while it stands down.
  std::function<void()> on_period;

  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  [[nodiscard]] int interrupts() const { return setup_.interrupts ? setup_.interrupts() : 0; }
  void pass_period(bool may_search);
  void note_gpu_fault(const std::string& fault);
  [[nodiscard]] std::string lack_of_peer() const;
  void check_peer() const;
  bool lands_blind(Flyer& flyer);
  void check_clock() const;
  void check(Flyer& flyer) const;
  void steer(Flyer& flyer);
  void look(Flyer& flyer);

  const FlightSetup& setup_;
  Team& team_;
  kernels::PackedField obstacles_;
  kernels::FailoverSampler sampler_;
  std::vector<std::string> warnings_;
  bool has_gpu_fault_ = false, has_lamp_;
  std::optional<Peer> peer_;
  Teammates teammates_;
  PeerState told_;
  std::vector<Flyer> flyers_;
  double period_start_s_ = 0;
};

}  // namespace vestige::flight
