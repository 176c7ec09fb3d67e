// What one drone of a crew can be made to do. Each call steps the whole crew until it is done, or throws Abort.
#pragma once

#include <future>

#include "host/flight/crew.h"

namespace vestige::flight {

class Manoeuvres {
 public:
  Manoeuvres(const FlightSetup& setup, Team& team, Crew& crew)
      : setup_(setup), plan_(setup.plan), team_(team), crew_(crew) {}

  /// Steps until `is_done`, or else throws `otherwise`.
  void step_until(double most_s, const std::function<bool()>& is_done, const Abort& otherwise);

  void wait_for_arming(const Flyer& flyer);
  void engage(Flyer& flyer);

  /// Steps for that long.
  void wait(double duration_s);

  /// Runs `work` beside control, and steps until it is done. Where the clock stands while we compute, that takes
  /// `charged_s`. What `work` refers to must outlive this.
  void think(double charged_s, std::function<void()> work);

  /// After a flight that ended meanwhile. What the work threw no longer matters.
  void finish_thinking() const {
    if (thinking_.valid()) thinking_.wait();
  }

  /// Returns once everything in the air has settled; or false, if what the site lacks stands at the goal or bars the
  /// way. The drone then hovers. For a leg without a path, it finds one.
  [[nodiscard]] bool move(Flyer& flyer, const Leg& leg, const Vector3& goal_m);

  /// Follows the path, which begins where the drone is, until only `left_m` of it is left. False if it is held up.
  [[nodiscard]] bool pass(Flyer& flyer, const plan::Path& path_m, double left_m);

  /// It stops where it can.
  void hover(Flyer& flyer);
  [[nodiscard]] bool is_barred(const Flyer& flyer) const;
  void go_home(Flyer& flyer, const Leg& way_home);

  /// False if the lamp could not get to its light.
  bool run(Flyer& lamp, const LampTask& task);

  [[nodiscard]] bool is_lamp_in_view() const;
  [[nodiscard]] int detours() const { return detours_; }

 private:
  static constexpr double kSamePositionM = 0.15;
  enum class Stop { settled, stalled, barred, crowded };

  [[nodiscard]] bool is_apart(const plan::Path& path_m, const Vector3& other_m) const;
  [[nodiscard]] bool is_outside_view(bool mirrored, const Vector3& at_m) const;
  [[nodiscard]] std::string why_unsettled(const Flyer& moved) const;
  [[nodiscard]] bool is_taken(const Flyer& flyer, const Vector3& at_m) const;
  [[nodiscard]] bool is_anyone_waiting() const;
  void get_in_sight_of(Flyer& flyer, const Vector3& goal_m);
  bool outlasts(Flyer& flyer, const Vector3& goal_m);
  std::optional<plan::Path> find_way(Flyer& flyer, const Vector3& goal_m);
  Stop follow(Flyer& flyer, const plan::Path& path_m, double left_m = -1);
  void await_clear_pad(Flyer& flyer);
  void await_lamp(const Flyer& lamp);

  const FlightSetup& setup_;
  const FlightPlan& plan_;
  Team& team_;
  Crew& crew_;
  int detours_ = 0;
  std::future<void> thinking_;  // A member, so that a hold never waits for it.
};

}  // namespace vestige::flight
