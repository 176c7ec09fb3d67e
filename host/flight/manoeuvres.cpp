#include "host/flight/manoeuvres.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "host/flight/detour.h"
#include "host/plan/path/viewing.h"
#include "kernels/runtime/eigen.h"

namespace vestige::flight {

void Manoeuvres::step_until(double most_s, const std::function<bool()>& is_done, const Abort& otherwise) {
  for (const double due_s = team_.now_s() + most_s; !is_done(); crew_.step()) {
    if (team_.now_s() > due_s) throw Abort(otherwise);
  }
}

void Manoeuvres::wait(double duration_s) {
  for (const double due_s = team_.now_s() + duration_s - 1e-6; team_.now_s() < due_s;) crew_.step();
}

void Manoeuvres::think(double charged_s, std::function<void()> work) {
  if (!team_.is_real_time()) {
    work();
    return wait(charged_s);
  }
  thinking_ = std::async(std::launch::async, std::move(work));
  while (thinking_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) crew_.step();
  thinking_.get();
}

void Manoeuvres::wait_for_arming(const Flyer& flyer) {
  const auto is_armed = [&] { return flyer.navigator.telemetry().armed; };
  if (setup_.limits.may_arm || is_armed()) return;
  crew_.tell(fmt::format("waiting for the pilot to arm the {}", name_of(flyer.role)));
  step_until(setup_.limits.wait_s, is_armed,
             {Ending::not_ready, fmt::format("the {} is not armed; arm it, or give `may_arm`", name_of(flyer.role))});
}

void Manoeuvres::engage(Flyer& flyer) {
  constexpr double kLongestS = 90, kWatchS = 2;
  wait_for_arming(flyer);
  // It takes a moment to tell what stands from what walks.
  flyer.is_alert = true;
  if (flyer.surroundings && flyer.surroundings->box.field) wait(kWatchS);
  flyer.took_off = !flyer.navigator.telemetry().airborne;
  if (flyer.took_off) await_clear_pad(flyer);
  const Vector3 at_m = flyer.navigator.position_m();
  // A simulated drone starts where the plan does, since a site need not have a floor.
  const std::optional<double> rise_m =
      flyer.took_off && !team_.is_simulated() ? climb_m(at_m, setup_.airspace, plan_.drone) : 0;
  const std::optional<Vector3> other_m = crew_.hazards_for(flyer).other_drone_m;
  if (!rise_m || (flyer.took_off && other_m && !is_apart({at_m, at_m + Vector3(0, 0, *rise_m)}, *other_m)))
    throw Abort{
        Ending::blocked,
        fmt::format("the {} has no room to take off; put it in the open, near the plan's start", name_of(flyer.role))};
  crew_.tell(fmt::format("taking control of the {}", name_of(flyer.role)));
  flyer.vehicle.take_control(*rise_m);
  step_until(kLongestS, [&] { return flyer.gimbal.has_value(); },
             {Ending::refused, fmt::format("the {} did not get into the air under our control", name_of(flyer.role))});
}

/// Nobody may be near, or on the way, while the autopilot climbs or lands by itself.
void Manoeuvres::await_clear_pad(Flyer& flyer) {
  constexpr double kLongestS = 60, kAheadS = 3, kBerthM = 0.5;
  const auto is_clear = [&] {
    const MovingHazards hazards = crew_.hazards_for(flyer);
    const Vector3 at_m = flyer.navigator.position_m();
    const auto comes_near = [&](MovingObstacle mover) {
      mover.position_m.z() = at_m.z();
      const double nearest_s =
          (at_m - mover.position_m).dot(mover.velocity_mps) / std::max(mover.velocity_mps.squaredNorm(), 1e-6);
      return distance_to_m(mover, at_m, std::clamp(nearest_s, 0.0, kAheadS)) < plan_.drone.radius_m + kBerthM;
    };
    const bool lands = flyer.control() == Control::ours;
    return std::ranges::none_of(hazards.movers, comes_near) &&
           (lands || std::ranges::none_of(hazards.teammates, comes_near)) &&
           (!lands || (at_m - flyer.controller->goal_m()).norm() < 4 * kSamePositionM);
  };
  step_until(kLongestS, is_clear,
             {Ending::blocked, fmt::format("something keeps moving near the {}'s pad", name_of(flyer.role))});
}

bool Manoeuvres::is_apart(const plan::Path& path_m, const Vector3& other_m) const {
  return std::ranges::all_of(plan::subdivided(path_m, 0.1), [&](const Vector3& at_m) {
    return plan::separation_m(at_m, other_m, plan_.drone) >= plan_.drone.least_separation_m();
  });
}

void Manoeuvres::go_home(Flyer& flyer, const Leg& way_home) {
  constexpr double kLongestS = 120;
  // A pilot may have left it nearer to something than we fly.
  const bool is_home_clear = flyer.took_off || is_flyable({flyer.home_m}, setup_.airspace, plan_.drone, {});
  for (int tries = 0; !move(flyer, way_home, is_home_clear ? flyer.home_m : way_home.path_m.back()); ++tries) {
    if (tries == 3)
      throw Abort{Ending::blocked,
                  fmt::format("something that the site lacks keeps the {} from its start", name_of(flyer.role))};
  }
  if (flyer.took_off) await_clear_pad(flyer);
  flyer.avoids_view = false;
  if (!flyer.took_off) return;
  flyer.vehicle.land();
  step_until(kLongestS, [&] { return flyer.control() == Control::left; },
             {Ending::refused, fmt::format("the {} did not land", name_of(flyer.role))});
}

void Manoeuvres::hover(Flyer& flyer) {
  const Vector3 at_m = flyer.navigator.position_m(), velocity_mps = flyer.navigator.velocity_mps();
  if ((at_m - flyer.controller->goal_m()).norm() < kSamePositionM) return;
  const double braking_m = plan_.on_ground ? 0 : velocity_mps.squaredNorm() / (2 * plan_.drone.acceleration_mps2);
  flyer.controller->follow({at_m + velocity_mps.normalized() * braking_m});
}

/// Searches while the drones hover. The lamp crosses the view's mirror image, and then the view, only where it must.
/// Nothing if only what the site lacks bars the way.
std::optional<plan::Path> Manoeuvres::find_way(Flyer& flyer, const Vector3& goal_m) {
  constexpr double kSearchS = 0.5;
  struct Found {
    std::optional<plan::Path> path_m;
    bool is_in_site = false;
  };
  hover(flyer);
  for (;;) {
    const auto found = std::make_shared<Found>();
    think(kSearchS, [found, from_m = flyer.controller->goal_m(), goal_m, hazards = crew_.hazards_for(flyer),
                     lookout = flyer.lookout.get(), &airspace = setup_.airspace, drone = plan_.drone]() mutable {
      if (lookout != nullptr) hazards.remembered = lookout->remembered_field();
      found->path_m = find_detour(from_m, goal_m, airspace, drone, hazards);
      found->is_in_site =
          found->path_m || ((hazards.remembered || !hazards.teammates.empty()) &&
                            find_detour(from_m, goal_m, airspace, drone, {hazards.other_drone_m, hazards.view}));
    });
    detours_ += found->path_m ? 1 : 0;
    if (found->path_m || (found->is_in_site && !flyer.avoids_mirror)) return found->path_m;
    if (!flyer.avoids_view)
      throw Abort{Ending::blocked, fmt::format("no way leads the {} to its next place", name_of(flyer.role))};
    flyer.avoids_view = std::exchange(flyer.avoids_mirror, false);
  }
}

bool Manoeuvres::is_taken(const Flyer& flyer, const Vector3& at_m) const {
  return flyer.surroundings && flyer.surroundings->contains(at_m) &&
         flyer.surroundings->distance_m(at_m) < plan_.drone.least_clearance_m();
}

/// As far as its surroundings reach. Where it is now does not count, since it can only leave that.
bool Manoeuvres::is_barred(const Flyer& flyer) const {
  constexpr double kStepM = 0.1;
  constexpr int kFirstStep = 4;
  const PathFollower& controller = *flyer.controller;
  for (int step = kFirstStep; step * kStepM < std::min(controller.left_m(), reach_of_plans_m(plan_.drone)); ++step) {
    if (is_taken(flyer, controller.along_path(controller.progress_m() + step * kStepM))) return true;
  }
  return is_taken(flyer, controller.goal_m());
}

bool Manoeuvres::is_anyone_waiting() const {
  return crew_.presence(Role::camera).is_waiting || crew_.presence(Role::lamp).is_waiting;
}

/// The map forgets only what the sensor sees through. So a drone that is above or below the goal, where its sensor
/// cannot look, goes to the goal's height nearby.
void Manoeuvres::get_in_sight_of(Flyer& flyer, const Vector3& goal_m) {
  constexpr double kBesideRad = 0.4;  // What stands there may lie that far from the goal.
  const FieldOfRegard regard = flyer.surroundings->regard;
  const Vector3 from_m = flyer.controller->goal_m();
  const Aim back = Aim::along(from_m - goal_m);
  if (regard.is_flat || (-back.pitch_rad > regard.pitches.lowest_rad + kBesideRad &&
                         -back.pitch_rad < regard.pitches.highest_rad - kBesideRad))
    return;
  for (const double turn_deg : {0, 45, -45, 90, -90, 135, -135, 180}) {
    const Vector3 aside_m = goal_m + LevelPose{.yaw_rad = back.yaw_rad + radians(turn_deg)}.turn(
                                         {2.5 * plan_.drone.planned_clearance_m(), 0, 0});
    const plan::Path path_m = {from_m, aside_m};
    if (!setup_.airspace.is_clear(aside_m) ||
        !is_flyable(path_m, setup_.airspace, plan_.drone, crew_.hazards_for(flyer)) ||
        std::ranges::any_of(plan::subdivided(path_m, 0.1), [&](const Vector3& at_m) { return is_taken(flyer, at_m); }))
      continue;
    static_cast<void>(pass(flyer, path_m, kSamePositionM));
    return hover(flyer);
  }
}

/// What stands at the goal may be a person who moves on.
bool Manoeuvres::outlasts(Flyer& flyer, const Vector3& goal_m) {
  constexpr double kPatienceS = 5;
  hover(flyer);
  if (is_taken(flyer, goal_m)) get_in_sight_of(flyer, goal_m);
  const Vector3 aim_m = flyer.aim_m;
  if (is_taken(flyer, goal_m) && flyer.surroundings->regard.must_face) flyer.aim_m = goal_m;
  for (const double due_s = team_.now_s() + kPatienceS; is_taken(flyer, goal_m) && team_.now_s() < due_s;) crew_.step();
  flyer.aim_m = aim_m;
  return !is_taken(flyer, goal_m);
}

/// The longer settling takes, the less is asked, as in a strong wind a photo from nearby beats none; its poses are
/// logged anyway. Time that goes on giving way does not count.
Manoeuvres::Stop Manoeuvres::follow(Flyer& flyer, const plan::Path& path_m, double left_m) {
  constexpr double kStallS = 3, kTurnS = 3, kBarredS = 0.45;
  constexpr double kPatienceS = 30, kTeammateS = 15, kPersonS = 90;
  constexpr double kSlackPerS = 0.15;
  PathFollower& controller = *flyer.controller;
  controller.follow(path_m);
  const double turn_s = plan_.on_ground || (flyer.surroundings && flyer.surroundings->regard.must_face) ? kTurnS : 0;
  double due_s = team_.now_s() + 2 + 2 * turn_s +
                 1.5 * std::max(plan_.drone.seconds_for(plan::length_m(path_m)), controller.cruise_s());
  double advanced_m = 0, advanced_s = team_.now_s(), open_s = team_.now_s(), waited_s = 0;
  while (controller.left_m() > left_m) {
    crew_.step();
    const double now_s = team_.now_s();
    if (is_anyone_waiting()) {
      due_s += kControlPeriodS;
      advanced_s += kControlPeriodS;
      waited_s += kControlPeriodS;
    }
    const double unrest = std::max(crew_.presence(Role::camera).unrest, crew_.presence(Role::lamp).unrest);
    if (unrest < 1 + kSlackPerS * std::max(0.0, now_s - due_s) && !is_taken(flyer, controller.goal_m()))
      return Stop::settled;
    if (now_s > due_s + kPatienceS) throw Abort{Ending::blocked, why_unsettled(flyer)};
    if (controller.progress_m() > advanced_m + 0.12 * controller.cruise_mps())
      std::tie(advanced_m, advanced_s, waited_s) = std::tuple(controller.progress_m(), now_s, 0);
    open_s = is_barred(flyer) && !controller.is_giving_way() ? open_s : now_s;
    if (now_s > open_s + kBarredS || (crew_.has_teammates() && waited_s > kTeammateS)) return Stop::barred;
    if (waited_s > kPersonS) return Stop::crowded;
    // A drone that drifts about its goal is not blocked.
    if (now_s > advanced_s + kStallS + turn_s &&
        (controller.prediction_m().front() - path_m.back()).norm() >= 2 * kSamePositionM)
      return Stop::stalled;
  }
  return Stop::settled;
}

bool Manoeuvres::pass(Flyer& flyer, const plan::Path& path_m, double left_m) {
  return follow(flyer, path_m, left_m) == Stop::settled;
}

bool Manoeuvres::move(Flyer& flyer, const Leg& leg, const Vector3& goal_m) {
  constexpr int kMostStalls = 4, kMostTries = 12;
  constexpr double kSecondLookS = 4, kLongestAwayS = 60;
  flyer.aim_m = leg.aim_m;
  flyer.keeps_direction = false;
  // The lamp's way is planned round the camera's view from where that is meant to be.
  for (const double due_s = team_.now_s() + kLongestAwayS;
       flyer.role == Role::lamp && crew_.presence(Role::camera).is_waiting && team_.now_s() < due_s;)
    crew_.step();
  const auto can_avoid = [&](bool mirrored) {
    return flyer.role == Role::lamp && is_outside_view(mirrored, flyer.navigator.position_m()) &&
           is_outside_view(mirrored, goal_m);
  };
  flyer.avoids_view = can_avoid(false);
  flyer.avoids_mirror = leg.avoids_mirror && can_avoid(true);
  const bool is_as_planned = !leg.path_m.empty() &&
                             (leg.path_m.front() - flyer.controller->goal_m()).norm() < kSamePositionM &&
                             (leg.path_m.back() - goal_m).norm() < kSamePositionM &&
                             is_flyable(leg.path_m, setup_.airspace, plan_.drone, crew_.hazards_for(flyer));
  int stalls = is_as_planned ? 0 : 1;
  for (int tries = 0, fruitless = 0; tries < kMostTries && stalls <= kMostStalls; ++tries) {
    const std::optional<plan::Path> path_m = tries == 0 && is_as_planned ? leg.path_m : find_way(flyer, goal_m);
    if (!path_m) {
      if (++fruitless == (crew_.has_teammates() ? 8 : 2)) return false;
      wait(kSecondLookS);
      continue;
    }
    const Stop stop = follow(flyer, *path_m);
    if (stop == Stop::settled) return true;
    stalls += stop == Stop::stalled ? 1 : 0;
    if (!outlasts(flyer, goal_m) || stop == Stop::crowded) return false;
  }
  if (stalls <= kMostStalls || (flyer.surroundings && flyer.surroundings->box.field)) return false;
  throw Abort{Ending::blocked, fmt::format("the {} cannot get to its next place", name_of(flyer.role))};
}

std::string Manoeuvres::why_unsettled(const Flyer& moved) const {
  for (const Flyer& flyer : crew_.flyers()) {
    const double wanted_rad = flyer.told_aim.pitch_rad;
    const double pitch_rad = Aim::along(flyer.navigator.site_from_payload().linear().col(2)).pitch_rad;
    if (flyer.control() == Control::ours && std::abs(pitch_rad - wanted_rad) > radians(3))
      return fmt::format(
          "the {}'s gimbal stays at a pitch of {:.0f} degrees, where {:.0f} are wanted; it is at its limit, or does "
          "not obey",
          name_of(flyer.role), degrees(pitch_rad), degrees(wanted_rad));
  }
  return fmt::format("the drones did not settle in time; the {} was to move", name_of(moved.role));
}

/// With the drone's rim, at least.
bool Manoeuvres::is_outside_view(bool mirrored, const Vector3& at_m) const {
  return kernels::distance_to_view_m(
             plan::pyramid_of(plan_.camera, crew_.presence(Role::camera).site_from_payload, mirrored),
             kernels::to_float3(at_m)) > plan_.drone.radius_m;
}

bool Manoeuvres::is_lamp_in_view() const {
  const Presence lamp = crew_.presence(Role::lamp);
  return lamp.control == Control::ours && !is_outside_view(false, lamp.site_from_payload.translation());
}

void Manoeuvres::await_lamp(const Flyer& lamp) {
  constexpr double kLongestS = 6;
  step_until(kLongestS, [&] { return lamp.vehicle.telemetry().lamp_power.has_value(); },
             {Ending::refused, "the lamp does not take its command; see whether `lamp` says how it is wired"});
}

bool Manoeuvres::run(Flyer& lamp, const LampTask& task) {
  using Kind = LampTask::Kind;
  const std::vector<Sortie> sorties = setup_.whole_plan().sorties();
  const Route route = task.sortie < sorties.size() ? sorties[task.sortie].lamp.value_or(Route{}) : Route{};
  if (task.leg >= route.legs.size())
    throw Abort{Ending::refused, "the lamp drone was asked for a light that its plan lacks"};
  lamp.vehicle.set_lamp(task.power);
  if (task.kind == Kind::get_ready) {
    lamp.vehicle.watch_mode();
    await_lamp(lamp);
    if (lamp.navigator.telemetry().airborne) engage(lamp);
  } else if (task.kind == Kind::leave_view) {
    return move(lamp, {{lamp.home_m}, false, lamp.aim_m}, route.start_m());
  } else if (task.kind == Kind::light) {
    if (lamp.control() != Control::ours) engage(lamp);
    await_lamp(lamp);
    return move(lamp, route.legs[task.leg], route.legs[task.leg].path_m.back());
  } else if (task.kind == Kind::go_home) {
    go_home(lamp, route.way_home);
  }
  return true;
}

}  // namespace vestige::flight
