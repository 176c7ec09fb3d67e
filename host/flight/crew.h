// The drones of a flight at each control step: what they sense, whether all is well, and what they are sent.
#pragma once

#include "host/flight/aim_controller.h"
#include "host/flight/mppi_controller.h"
#include "host/flight/navigator.h"
#include "vestige/flight.h"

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
};

struct Flyer {
  Role role;
  Vehicle& vehicle;
  Navigator navigator;
  MppiController controller;
  std::optional<AimController> gimbal;  ///< From when it is ours.
  Vector3 aim_m = Vector3::Zero();
  bool avoids_view = false, avoids_mirror = false;
  bool was_above_fence_floor = false;
  Vector3 home_m = Vector3::Zero();  ///< Where it hovered when it became ours.
  bool took_off = false;
  FlownTrajectory trajectory;  ///< While it is in the air, by the team's clock.

  [[nodiscard]] Control control() const { return navigator.telemetry().control; }
};

class Crew {
 public:
  Crew(const FlightSetup& setup, bool has_lamp, Team& team, const kernels::Backend& backend, std::uint64_t seed);

  [[nodiscard]] std::vector<Flyer>& flyers() { return flyers_; }

  /// Waits until every drone has a link and a pose. Throws Abort.
  void prepare();

  /// Commands the drones that are ours, lets a period pass, and reads them. Throws Abort if anything is amiss.
  void step();

  [[nodiscard]] MovingHazards hazards_for(const Flyer& flyer) const;

  /// Leaves each drone that is still ours to hold by itself, and sends poses on for as long as one may need them.
  void stand_down();

  void tell(const std::string& news) const;

  /// Empty unless the GPU has failed, and the CPU has taken over.
  [[nodiscard]] const std::string& gpu_fault() const { return gpu_fault_; }

 private:
  [[nodiscard]] int interrupts() const { return setup_.interrupts ? setup_.interrupts() : 0; }
  void pass_period(bool may_search);
  void note_gpu_fault(const std::string& fault);
  void check_clock() const;
  void check(Flyer& flyer) const;
  void steer(Flyer& flyer);

  const FlightSetup& setup_;
  Team& team_;
  kernels::PackedField obstacles_;
  kernels::FailoverSampler sampler_;
  std::string gpu_fault_;
  std::vector<Flyer> flyers_;
  double period_start_s_ = 0;
};

}  // namespace vestige::flight
