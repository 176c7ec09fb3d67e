#include "host/flight/crew.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "host/flight/detour.h"
#include "host/flight/readiness.h"
#include "host/plan/path/viewing.h"
#include "kernels/runtime/eigen.h"

namespace vestige::flight {
namespace {

constexpr double kLongestBlindS = 10;
constexpr double kLatestStepS = 0.4;  // From one step to the next. PX4 gives up after 1 s.

bool is_commanded(const Flyer& flyer) { return flyer.control() == Control::taking || flyer.control() == Control::ours; }

Role other_of(Role role) { return role == Role::camera ? Role::lamp : Role::camera; }

double unrest_of(const Flyer& flyer, double settle_m, bool on_ground) {
  constexpr double kCalmMps = 0.12;
  constexpr double kLampShare = 2.4;
  if (flyer.control() != Control::ours) return 0;
  if (!flyer.gimbal) return INFINITY;
  const double looseness = flyer.role == Role::lamp || on_ground ? kLampShare : 1;
  const Pose pose = flyer.navigator.site_from_payload();
  const double cosine = pose.linear().col(2).dot(flyer.wanted_aim().rotation() * Vector3::UnitZ());
  return std::max({(pose.translation() - flyer.controller->goal_m()).norm() / (looseness * settle_m),
                   flyer.navigator.velocity_mps().norm() / kCalmMps,
                   std::acos(std::clamp(cosine, -1.0, 1.0)) / (looseness * radians(1))});
}

std::string why_blind(const Flyer& flyer) {
  const std::string fault = flyer.lookout->fault();
  return fmt::format("its {} is blind: {}", flyer.sensor != nullptr ? flyer.sensor->kind() : "scanner",
                     fault.empty() ? "no measurement arrives in time" : fault);
}

}  // namespace

PitchRange pitches_of(const FlightPlan& plan, Role role) {
  PitchRange range{INFINITY, -INFINITY};
  for (const Sortie& sortie : plan.sorties()) {
    if (sortie.cameras.empty()) continue;  // A coverage flight chooses its stops as it goes.
    const Route route = role == Role::camera ? sortie.cameras.front() : sortie.lamp.value_or(Route{});
    for (const Leg& leg : route.legs) {
      const double pitch_rad = Aim::along(leg.aim_m - leg.path_m.back()).pitch_rad;
      range = {std::min(range.lowest_rad, pitch_rad), std::max(range.highest_rad, pitch_rad)};
    }
  }
  return range;
}

Crew::Crew(const FlightSetup& setup, bool has_lamp, Team& team, const kernels::Backend& backend, std::uint64_t seed)
    : setup_(setup),
      team_(team),
      obstacles_(setup.airspace.field()),
      sampler_(backend, setup.airspace.field()),
      has_lamp_(has_lamp),
      teammates_(setup.team_radios, setup.team_plan, setup.route) {
  if (setup.radio != nullptr) peer_.emplace(*setup.radio, setup.role, setup.whole_plan());
  flyers_.reserve(2);
  for (const Role role : {Role::camera, Role::lamp}) {
    if (peer_ ? role != setup.role : role == Role::lamp && !has_lamp) continue;
    const auto i = static_cast<int>(role);
    Vehicle& vehicle = team.vehicle(role);
    Flyer& flyer = flyers_.emplace_back(
        Flyer{role, vehicle, Navigator(vehicle, setup.locating.at(i), !team.is_simulated(), 2 * seed + i)});
    const Drone& drone = setup.plan.drone;
    if (setup.plan.on_ground)
      flyer.controller = std::make_unique<WheelController>(obstacles_, drone);
    else
      flyer.controller =
          std::make_unique<MppiController>(sampler_, obstacles_, drone, ControllerEffort{}, 2 * seed + i);
    if (!setup.avoids_obstacles) continue;
    flyer.lookout = std::make_unique<Lookout>(
        obstacles_, LookoutOptions{drone, team.is_real_time(), setup.band, setup.creep_mps, setup.plan.fence}, backend);
    flyer.sensor = setup.range_sensors.at(i) != nullptr ? setup.range_sensors.at(i) : team.range_sensor(role);
  }
}

Presence Crew::presence(Role role) const {
  const auto flyer = std::ranges::find(flyers_, role, &Flyer::role);
  if (flyer == flyers_.end()) return peer_ ? peer_->state().presence : Presence{};
  const Telemetry& telemetry = flyer->navigator.telemetry();
  return {flyer->navigator.site_from_payload(),
          telemetry.control,
          telemetry.airborne,
          telemetry.limits.dims_lamp,
          unrest_of(*flyer, setup_.limits.settle_m, setup_.plan.on_ground),
          telemetry.lamp_power.value_or(0),
          flyer->navigator.velocity_mps(),
          flyer->controller->is_waiting()};
}

void Crew::announce(std::uint16_t number, const LampTask& task, bool has_missed) {
  told_.has_missed = has_missed;
  told_.task_number = number;
  told_.task = task;
}

void Crew::warn(const std::string& warning) { tell(warnings_.emplace_back(warning)); }

void Crew::tell(const std::string& news) const {
  if (setup_.on_news) setup_.on_news(news);
}

void Crew::pass_period(bool may_search) {
  team_.wait(std::max(0.0, period_start_s_ + kControlPeriodS - team_.now_s()));
  const double late_s = team_.now_s() - (period_start_s_ + kControlPeriodS);
  period_start_s_ = late_s < kControlPeriodS ? period_start_s_ + kControlPeriodS : team_.now_s();
  for (Flyer& flyer : flyers_) {
    flyer.navigator.update(team_.now_s(), may_search);
    if (flyer.navigator.telemetry().airborne && flyer.navigator.doubt().empty())
      flyer.trajectory.emplace_back(team_.now_s(), flyer.navigator.site_from_payload());
  }
  told_.presence = presence(setup_.role);
  if (peer_) peer_->exchange(told_, team_.now_s());
  teammates_.exchange(told_, team_.now_s());
  for (Flyer& flyer : flyers_) look(flyer);
  if (on_period) on_period();
  note_gpu_fault(sampler_.gpu_fault());
  for (const Locating& locating : setup_.locating) {
    if (locating.map != nullptr) note_gpu_fault(locating.map->gpu_fault());
  }
}

void Crew::look(Flyer& flyer) {
  if (!flyer.lookout) return;
  std::vector<Presence> others = teammates_.presences();
  if (has_lamp_) others.push_back(presence(other_of(flyer.role)));
  flyer.look(team_.now_s(), others);
  note_gpu_fault(flyer.lookout->gpu_fault());
}

void Crew::note_gpu_fault(const std::string& fault) {
  if (!fault.empty() && !std::exchange(has_gpu_fault_, true)) warn(fault);
}

std::string Crew::lack_of_peer() const {
  if (!has_lamp_ || !peer_) return teammates_.lack(team_.now_s());
  return flight::lack_of_peer(*peer_, fmt::format("the {}'s program", name_of(other_of(setup_.role))), team_.now_s());
}

void Crew::prepare() {
  constexpr int kSteadyPeriods = 3;
  constexpr double kSecondLookS = 3;  // A component's heartbeats may have been lost.
  period_start_s_ = team_.now_s();
  // Nothing changes for a simulated drone that waits.
  const double due_s = team_.now_s() + (team_.is_simulated() ? 2 : setup_.limits.wait_s);
  double next_news_s = team_.now_s() + 5, hopeful_s = team_.now_s();
  const std::array pitches{pitches_of(setup_.whole_plan(), Role::camera), pitches_of(setup_.whole_plan(), Role::lamp)};
  std::vector<std::string> warnings;
  std::string lack;
  for (int steady = 0; steady < kSteadyPeriods;) {
    pass_period(true);
    if (interrupts() > 0) throw Abort{Ending::interrupted, "it was interrupted"};
    warnings.clear();
    lack.clear();
    bool is_hopeless = false;
    for (Flyer& flyer : flyers_) {
      if (flyer.control() == Control::refused) check(flyer);
      Readiness own = readiness_of(flyer.navigator, flyer.vehicle.preflight(pitches.at(static_cast<int>(flyer.role))),
                                   setup_.limits.ignores_preflight);
      if (own.lack.empty() && flyer.lookout && (flyer.sensor != nullptr || setup_.needs_sensor) &&
          (!flyer.surroundings || flyer.blind_s(team_.now_s()) > 0))
        own.lack = why_blind(flyer);
      for (const std::string& warning : own.warnings)
        warnings.push_back(fmt::format("the {}: {}", name_of(flyer.role), warning));
      if (!own.lack.empty() && (lack.empty() || (own.is_hopeless && !is_hopeless)))
        lack = fmt::format("the {} is not ready: {}", name_of(flyer.role), own.lack);
      is_hopeless = is_hopeless || own.is_hopeless;
    }
    told_.is_ready = lack.empty();
    told_.text = lack;
    if (lack.empty()) lack = lack_of_peer();
    steady = lack.empty() ? steady + 1 : 0;
    hopeful_s = is_hopeless ? hopeful_s : team_.now_s();
    if (!lack.empty() && team_.now_s() > std::min(due_s, hopeful_s + kSecondLookS)) break;
    if (!lack.empty() && !is_hopeless && team_.now_s() > next_news_s) {
      tell(lack);
      next_news_s += 10;
    }
  }
  for (const std::string& warning : warnings) warn(warning);
  if (!lack.empty()) throw Abort{Ending::not_ready, lack};
  const auto needs_poses = [](const Flyer& flyer) { return flyer.navigator.telemetry().limits.needs_poses; };
  if (std::ranges::count_if(flyers_, needs_poses) == 2)
    warn(
        "both drones get their position from this program, so one that loses its link loses that too; give each a "
        "program of its own, with `role`");
  if (peer_ && has_lamp_) peer_->commit();
  teammates_.commit();
  for (Flyer& flyer : flyers_) check(flyer);
}

/// Once the lamp has landed, neither needs the other.
void Crew::check_peer() const {
  if (const auto trouble = teammates_.trouble(team_.now_s())) throw Abort{trouble->first, trouble->second};
  if (!has_lamp_ || !peer_) return;
  const PeerState& state = peer_->state();
  const Presence lamp = presence(Role::lamp);
  if (lamp.control == Control::left && !lamp.airborne && state.task_number == told_.task_number) return;
  if (state.ending && *state.ending != Ending::done) throw Abort{*state.ending, state.text};
  if (team_.now_s() > peer_->heard_s() + kRadioTimeoutS && !state.ending)
    throw Abort{Ending::link_lost, fmt::format("the radio to the {} is silent", name_of(other_of(setup_.role)))};
}

void Crew::check(Flyer& flyer) const {
  const Telemetry& telemetry = flyer.navigator.telemetry();
  const auto abort = [&](Ending ending, std::string_view what) {
    throw Abort{ending, fmt::format("the {} {}", name_of(flyer.role), what)};
  };
  if (telemetry.control == Control::left) return;
  if (telemetry.control == Control::pilots) abort(Ending::pilot, "is the pilot's: " + telemetry.remark);
  if (telemetry.control == Control::refused) abort(Ending::refused, telemetry.remark);
  if (telemetry.link_age_s > kLinkTimeoutS) abort(Ending::link_lost, "has lost its link");
  if (telemetry.control == Control::leaving) return;
  if (telemetry.pose_age_s > kPoseTimeoutS) {
    if (telemetry.link_age_s > kPoseTimeoutS / 2) abort(Ending::link_lost, "has lost its link");
    abort(Ending::stale_pose, "sends no fresh pose" + (telemetry.remark.empty() ? "" : ": " + telemetry.remark));
  }
  if (!flyer.navigator.doubt().empty())
    abort(Ending::localisation_lost, fmt::format("is lost: {}", flyer.navigator.doubt()));
  if (flyer.control() == Control::ours && flyer.blind_s(team_.now_s()) > kLongestBlindS)
    abort(Ending::sensor_blind, "holds, since " + why_blind(flyer));
  if (telemetry.battery < setup_.limits.least_battery)
    abort(Ending::low_battery, fmt::format("has only {:.0f}% of its battery left", 100 * telemetry.battery));
  const Fence& fence = setup_.plan.fence;
  const Vector3 at_m = flyer.navigator.position_m();
  flyer.was_above_fence_floor =
      flyer.was_above_fence_floor || (flyer.control() == Control::ours && at_m.z() >= fence.lowest_m);
  if (at_m.z() > fence.highest_m + kFenceSlackM ||
      (flyer.was_above_fence_floor && at_m.z() < fence.lowest_m - kFenceSlackM) ||
      (!fence.outline_m.empty() && plan::depth_within_m(fence.outline_m, at_m.head<2>()) < -kFenceSlackM))
    abort(Ending::geofence, "is outside the geofence");
}

MovingHazards Crew::hazards_for(const Flyer& flyer) const {
  MovingHazards hazards;
  const Presence other = presence(other_of(flyer.role));
  if (other.airborne) hazards.other_drone_m = other.site_from_payload.translation();
  if (flyer.avoids_view)
    hazards.view = plan::pyramid_of(setup_.plan.camera, other.site_from_payload, flyer.avoids_mirror);
  // The camera has the lamp in view just where a camera in the lamp's place, looking back, would have it in view.
  if (flyer.keeps_direction && other.airborne && flyer.controller->is_giving_way()) {
    const Vector3 lamp_m = other.site_from_payload.translation(), goal_m = flyer.controller->goal_m();
    const kernels::ViewPyramid back =
        plan::pyramid_of(setup_.plan.camera, plan::level_pose(lamp_m, lamp_m + goal_m - flyer.aim_m), false);
    if (kernels::distance_to_view_m(back, kernels::to_float3(goal_m)) > setup_.plan.drone.radius_m) hazards.view = back;
  }
  hazards.teammates = teammates_.as_obstacles(setup_.plan.drone, team_.now_s());
  hazards.surroundings = flyer.surroundings;
  if (!flyer.surroundings) return hazards;
  constexpr double kLongestGuessS = 2;
  const double age_s = team_.now_s() - flyer.surroundings->time_s;
  if (age_s < kLongestGuessS) hazards.movers = flyer.surroundings->movers;
  for (MovingObstacle& mover : hazards.movers) mover.position_m += mover.velocity_mps * age_s;
  return hazards;
}

void Crew::steer(Flyer& flyer) {
  const Navigator& navigator = flyer.navigator;
  const Vector3 forward = navigator.site_from_payload().linear().col(2);
  if (!flyer.gimbal) {
    flyer.gimbal.emplace(Aim::along(forward));
    if (const VehicleLimits& limits = navigator.telemetry().limits; limits.blind_s > 0)
      flyer.controller->bound_speed({obstacles_, setup_.plan.fence, setup_.plan.drone, limits});
    flyer.controller->follow({flyer.home_m = navigator.position_m()});
    flyer.aim_m = flyer.home_m + 1000 * forward;
  }
  flyer.controller->pause(navigator.is_blind() || flyer.blind_s(team_.now_s()) > 0);
  const auto [setpoint, twist] = flyer.steer(hazards_for(flyer));
  check_clock();
  flyer.vehicle.command(navigator.in_odometry(setpoint));
  if (twist) flyer.vehicle.drive(twist->speed_mps, twist->turn_radps);
}

void Crew::check_clock() const {
  const double taken_s = team_.now_s() - period_start_s_;
  if (taken_s > kLatestStepS && std::ranges::any_of(flyers_, is_commanded))
    throw Abort{Ending::late_step, fmt::format("a control step came {:.2f} s late", taken_s - kControlPeriodS)};
}

void Crew::step() {
  for (Flyer& flyer : flyers_) {
    if (flyer.control() == Control::ours) steer(flyer);
  }
  team_.wait(std::max(0.0, period_start_s_ + kControlPeriodS - team_.now_s()));
  check_clock();
  pass_period(false);
  if (interrupts() > 0) throw Abort{Ending::interrupted, "it was interrupted"};
  for (Flyer& flyer : flyers_) check(flyer);
  check_peer();
}

/// Dead reckoning drifts ever faster, so the sooner it is down the better.
bool Crew::lands_blind(Flyer& flyer) {
  const Navigator& navigator = flyer.navigator;
  if (!navigator.telemetry().limits.needs_poses || navigator.doubt().empty() || !navigator.telemetry().airborne ||
      std::exchange(flyer.was_found_blind, true))
    return false;
  if (can_land(navigator.position_m(), setup_.airspace, setup_.plan.drone, hazards_for(flyer))) flyer.vehicle.land();
  const bool is_landing = flyer.vehicle.telemetry().control == Control::leaving;
  warn(fmt::format("the {} has no position but dead reckoning, which drifts; {}", name_of(flyer.role),
                   is_landing ? "it is landed where it is" : "its pilot must land it at once"));
  return is_landing;
}

void Crew::stand_down(const Abort& end) {
  constexpr double kLongestHandOverS = 60;
  const int interrupts_before = interrupts();
  told_.ending = end.ending;
  told_.text = end.reason;
  for (Flyer& flyer : flyers_) {
    if (!lands_blind(flyer)) flyer.vehicle.hold();
  }
  const auto wait_while = [&](double most_s, bool yields, auto goes_on) {
    for (const double due_s = team_.now_s() + most_s; team_.now_s() < due_s;) {
      pass_period(false);  // A search for one drone would starve the other of poses.
      for (Flyer& flyer : flyers_) {
        if (flyer.control() == Control::left) lands_blind(flyer);
      }
      if (std::ranges::none_of(flyers_, goes_on) || (yields && interrupts() > interrupts_before)) return;
    }
  };
  const double told_s = team_.now_s() + (peer_ || has_teammates() ? kRadioTimeoutS : 0);
  wait_while(kLongestHandOverS, false, [&](const Flyer& flyer) {
    if (flyer.control() == Control::refused && flyer.navigator.telemetry().airborne) flyer.vehicle.hold();
    return flyer.vehicle.telemetry().control == Control::leaving || team_.now_s() < told_s;
  });
  const auto needs_poses = [](const Flyer& flyer) {
    constexpr double kGoneS = 30;
    const Telemetry& telemetry = flyer.navigator.telemetry();
    return flyer.navigator.sends_poses() && telemetry.armed && telemetry.link_age_s < kGoneS;
  };
  if (team_.is_simulated() || setup_.plan.on_ground || setup_.limits.linger_s <= 0 ||
      std::ranges::none_of(flyers_, needs_poses))
    return;
  tell("sending poses until the drones are disarmed; Ctrl-C stops that");
  wait_while(setup_.limits.linger_s, true, needs_poses);
}

}  // namespace vestige::flight
