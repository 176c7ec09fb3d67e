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

  /// Returns once everything in the air has settled.
  void move(Flyer& flyer, const Leg& leg, const Vector3& goal_m);
  void go_home(Flyer& flyer, const Leg& way_home);

  void run(Flyer& lamp, const LampTask& task);

  [[nodiscard]] bool is_lamp_in_view() const;
  [[nodiscard]] int detours() const { return detours_; }

 private:
  static constexpr double kSamePositionM = 0.15;

  [[nodiscard]] bool is_apart(const plan::Path& path_m, const Vector3& other_m) const;
  [[nodiscard]] bool is_outside_view(bool mirrored, const Vector3& at_m) const;
  [[nodiscard]] std::string why_unsettled(const Flyer& moved) const;
  plan::Path find_way(Flyer& flyer, const Vector3& goal_m);
  void await_lamp(const Flyer& lamp);

  const FlightSetup& setup_;
  const FlightPlan& plan_;
  Team& team_;
  Crew& crew_;
  std::future<std::optional<plan::Path>> search_;  // A member, so that a hold never waits for it.
  int detours_ = 0;
};

}  // namespace vestige::flight
