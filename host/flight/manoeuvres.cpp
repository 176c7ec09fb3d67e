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

void Manoeuvres::wait_for_arming(const Flyer& flyer) {
  const auto is_armed = [&] { return flyer.navigator.telemetry().armed; };
  if (setup_.limits.may_arm || is_armed()) return;
  crew_.tell(fmt::format("waiting for the pilot to arm the {}", name_of(flyer.role)));
  step_until(setup_.limits.wait_s, is_armed,
             {Ending::not_ready, fmt::format("the {} is not armed; arm it, or give `may_arm`", name_of(flyer.role))});
}

void Manoeuvres::engage(Flyer& flyer) {
  constexpr double kLongestS = 90;
  wait_for_arming(flyer);
  const Vector3 at_m = flyer.navigator.position_m();
  flyer.took_off = !flyer.navigator.telemetry().airborne;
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

bool Manoeuvres::is_apart(const plan::Path& path_m, const Vector3& other_m) const {
  return std::ranges::all_of(plan::subdivided(path_m, 0.1), [&](const Vector3& at_m) {
    return plan::separation_m(at_m, other_m, plan_.drone) >= plan_.drone.least_separation_m();
  });
}

void Manoeuvres::go_home(Flyer& flyer, const Leg& way_home) {
  constexpr double kLongestS = 120;
  // A pilot may have left it nearer to something than we fly.
  const bool is_home_clear = flyer.took_off || is_flyable({flyer.home_m}, setup_.airspace, plan_.drone, {});
  move(flyer, way_home, is_home_clear ? flyer.home_m : way_home.path_m.back());
  flyer.avoids_view = false;
  if (!flyer.took_off) return;
  flyer.vehicle.land();
  step_until(kLongestS, [&] { return flyer.control() == Control::left; },
             {Ending::refused, fmt::format("the {} did not land", name_of(flyer.role))});
}

/// Searches while the drones hover. The lamp crosses the view's mirror image, and then the view, only where it must.
plan::Path Manoeuvres::find_way(Flyer& flyer, const Vector3& goal_m) {
  const Vector3 from_m = flyer.navigator.position_m();
  if (flyer.controller.progress_m() > 0 && (from_m - flyer.controller.goal_m()).norm() > kSamePositionM)
    flyer.controller.follow({from_m});
  for (;;) {
    search_ = std::async(std::launch::async, find_detour, from_m, goal_m, std::cref(setup_.airspace), plan_.drone,
                         crew_.hazards_for(flyer));
    while (team_.is_real_time() && search_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) crew_.step();
    if (std::optional<plan::Path> path_m = search_.get()) {
      ++detours_;
      return *path_m;
    }
    if (!flyer.avoids_view)
      throw Abort{Ending::blocked, fmt::format("no way leads the {} to its next place", name_of(flyer.role))};
    flyer.avoids_view = std::exchange(flyer.avoids_mirror, false);
  }
}

/// The longer settling takes, the less is asked, as in a strong wind a
/// photo from nearby beats none; its poses are logged anyway.
void Manoeuvres::move(Flyer& flyer, const Leg& leg, const Vector3& goal_m) {
  constexpr double kStallS = 3;
  constexpr double kPatienceS = 30;
  constexpr double kSlackPerS = 0.15;
  constexpr int kMostDetours = 4;
  flyer.aim_m = leg.aim_m;
  const auto can_avoid = [&](bool mirrored) {
    return flyer.role == Role::lamp && is_outside_view(mirrored, flyer.navigator.position_m()) &&
           is_outside_view(mirrored, goal_m);
  };
  flyer.avoids_view = can_avoid(false);
  flyer.avoids_mirror = leg.avoids_mirror && can_avoid(true);
  plan::Path path_m = leg.path_m;
  const bool is_as_planned = (path_m.front() - flyer.controller.goal_m()).norm() < kSamePositionM &&
                             (path_m.back() - goal_m).norm() < kSamePositionM &&
                             is_flyable(path_m, setup_.airspace, plan_.drone, crew_.hazards_for(flyer));
  for (int detours = is_as_planned ? 0 : 1; detours <= kMostDetours; ++detours) {
    if (detours > 0) path_m = find_way(flyer, goal_m);
    flyer.controller.follow(path_m);
    const double due_s = team_.now_s() + 2 +
                         1.5 * std::max(plan_.drone.seconds_for(plan::length_m(path_m)), flyer.controller.cruise_s());
    std::pair<double, double> advanced{0, team_.now_s()};  // How far, and when.
                                                           // A drone that drifts about its goal is not blocked.
    while ((flyer.controller.prediction_m().front() - path_m.back()).norm() < 2 * kSamePositionM ||
           team_.now_s() < advanced.second + kStallS) {
      crew_.step();
      const double unrest = std::max(crew_.presence(Role::camera).unrest, crew_.presence(Role::lamp).unrest);
      if (unrest < 1 + kSlackPerS * std::max(0.0, team_.now_s() - due_s)) return;
      if (team_.now_s() > due_s + kPatienceS) throw Abort{Ending::blocked, why_unsettled(flyer)};
      if (flyer.controller.progress_m() > advanced.first + 0.12 * flyer.controller.cruise_mps())
        advanced = {flyer.controller.progress_m(), team_.now_s()};
    }
  }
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

void Manoeuvres::run(Flyer& lamp, const LampTask& task) {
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
    move(lamp, {{lamp.home_m}, false, lamp.aim_m}, route.start_m());
  } else if (task.kind == Kind::light) {
    if (lamp.control() != Control::ours) engage(lamp);
    await_lamp(lamp);
    move(lamp, route.legs[task.leg], route.legs[task.leg].path_m.back());
  } else if (task.kind == Kind::go_home) {
    go_home(lamp, route.way_home);
  }
}

}  // namespace vestige::flight
