#include "host/flight/crew.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "host/flight/detour.h"
#include "host/flight/readiness.h"
#include "host/plan/path/viewing.h"

namespace vestige::flight {
namespace {

constexpr double kRadioTimeoutS = 1;
constexpr double kLatestStepS = 0.4;  // From one step to the next. PX4 gives up after 1 s.

bool is_commanded(const Flyer& flyer) { return flyer.control() == Control::taking || flyer.control() == Control::ours; }

Role other_of(Role role) { return role == Role::camera ? Role::lamp : Role::camera; }

double unrest_of(const Flyer& flyer, double settle_m) {
  constexpr double kCalmMps = 0.12;
  constexpr double kLampShare = 2.4;
  if (flyer.control() != Control::ours) return 0;
  if (!flyer.gimbal) return INFINITY;
  const double looseness = flyer.role == Role::lamp ? kLampShare : 1;
  const Pose pose = flyer.navigator.site_from_payload();
  const double cosine = pose.linear().col(2).dot(flyer.wanted_aim().rotation() * Vector3::UnitZ());
  return std::max({(pose.translation() - flyer.controller.goal_m()).norm() / (looseness * settle_m),
                   flyer.navigator.velocity_mps().norm() / kCalmMps,
                   std::acos(std::clamp(cosine, -1.0, 1.0)) / (looseness * radians(1))});
}

Aim within(Aim aim, const PitchRange& range) {
  aim.pitch_rad = std::min(std::max(aim.pitch_rad, range.lowest_rad), range.highest_rad);
  return aim;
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

Aim Flyer::wanted_aim() const {
  return within(Aim::along(aim_m - navigator.position_m()), navigator.telemetry().limits.gimbal);
}

Crew::Crew(const FlightSetup& setup, bool has_lamp, Team& team, const kernels::Backend& backend, std::uint64_t seed)
    : setup_(setup),
      team_(team),
      obstacles_(setup.airspace.field()),
      sampler_(backend, setup.airspace.field()),
      has_lamp_(has_lamp) {
  if (setup.radio != nullptr) peer_.emplace(*setup.radio, setup.role, setup.whole_plan());
  flyers_.reserve(2);
  for (const Role role : {Role::camera, Role::lamp}) {
    if (peer_ ? role != setup.role : role == Role::lamp && !has_lamp) continue;
    const auto i = static_cast<int>(role);
    Vehicle& vehicle = team.vehicle(role);
    flyers_.push_back({role, vehicle, Navigator(vehicle, setup.locating.at(i), !team.is_simulated(), 2 * seed + i),
                       MppiController(sampler_, obstacles_, setup.plan.drone, {}, 2 * seed + i)});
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
          unrest_of(*flyer, setup_.limits.settle_m),
          telemetry.lamp_power.value_or(0)};
}

void Crew::announce(std::uint16_t number, const LampTask& task) {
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
  if (peer_) {
    told_.presence = presence(setup_.role);
    peer_->exchange(told_, team_.now_s());
  }
  note_gpu_fault(sampler_.gpu_fault());
  for (const Locating& locating : setup_.locating) {
    if (locating.map != nullptr) note_gpu_fault(locating.map->gpu_fault());
  }
}

void Crew::note_gpu_fault(const std::string& fault) {
  if (!fault.empty() && !std::exchange(has_gpu_fault_, true)) warn(fault);
}

std::string Crew::lack_of_peer() const {
  if (!has_lamp_ || !peer_) return "";
  const std::string program = fmt::format("the {}'s program", name_of(other_of(setup_.role)));
  const PeerState& state = peer_->state();
  if (!peer_->mismatch().empty()) return fmt::format("{} {}", program, peer_->mismatch());
  if (team_.now_s() > peer_->heard_s() + kRadioTimeoutS) return program + " is not heard on the `radio`";
  if (state.ending) return program + " has ended; start it again";
  if (!peer_->has_heard_us()) return program + " does not hear this one";
  return state.is_ready ? "" : (state.text.empty() ? program + " is not ready" : state.text);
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
      const Readiness own =
          readiness_of(flyer.navigator, flyer.vehicle.preflight(pitches.at(static_cast<int>(flyer.role))),
                       setup_.limits.ignores_preflight);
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
  for (Flyer& flyer : flyers_) check(flyer);
}

/// Once the lamp has landed, neither needs the other.
void Crew::check_peer() const {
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
  return hazards;
}

void Crew::steer(Flyer& flyer) {
  const Navigator& navigator = flyer.navigator;
  const Vector3 forward = navigator.site_from_payload().linear().col(2);
  if (!flyer.gimbal) {
    flyer.gimbal.emplace(Aim::along(forward));
    if (const VehicleLimits& limits = navigator.telemetry().limits; limits.blind_s > 0)
      flyer.controller.bound_speed({obstacles_, setup_.plan.fence, setup_.plan.drone, limits});
    flyer.controller.follow({flyer.home_m = navigator.position_m()});
    flyer.aim_m = flyer.home_m + 1000 * forward;
  }
  flyer.controller.pause(navigator.is_blind());
  const Motion motion = flyer.controller.step(navigator.position_m(), navigator.velocity_mps(), hazards_for(flyer));
  // The prediction is the setpoint's, but the gimbal looks from where the drone has drifted to.
  const Vector3 target_m = flyer.aim_m - (navigator.position_m() - motion.position_m);
  flyer.told_aim =
      within(flyer.gimbal->step(flyer.controller.prediction_m(), target_m), navigator.telemetry().limits.gimbal);
  check_clock();
  flyer.vehicle.command(navigator.in_odometry({motion, flyer.told_aim}));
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
  const double told_s = team_.now_s() + (peer_ ? kRadioTimeoutS : 0);
  wait_while(kLongestHandOverS, false, [&](const Flyer& flyer) {
    if (flyer.control() == Control::refused && flyer.navigator.telemetry().airborne) flyer.vehicle.hold();
    return flyer.vehicle.telemetry().control == Control::leaving || team_.now_s() < told_s;
  });
  const auto needs_poses = [](const Flyer& flyer) {
    constexpr double kGoneS = 30;
    const Telemetry& telemetry = flyer.navigator.telemetry();
    return flyer.navigator.uses_laser() && telemetry.armed && telemetry.link_age_s < kGoneS;
  };
  if (team_.is_simulated() || setup_.limits.linger_s <= 0 || std::ranges::none_of(flyers_, needs_poses)) return;
  tell("sending poses until the drones are disarmed; Ctrl-C stops that");
  wait_while(setup_.limits.linger_s, true, needs_poses);
}

}  // namespace vestige::flight
