#include "host/flight/crew.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/plan/path/viewing.h"

namespace vestige::flight {
namespace {

constexpr double kLinkTimeoutS = 1.5;
constexpr double kPoseTimeoutS = 0.5;
constexpr double kLatestStepS = 0.4;  // From one step to the next. PX4 gives up after 1 s.
constexpr double kFenceSlackM = 0.3;  // Plans go right up to the fence, and a hovering drone wanders.

bool is_commanded(const Flyer& flyer) { return flyer.control() == Control::taking || flyer.control() == Control::ours; }

/// Empty if it is ready.
std::string lack_of(const Flyer& flyer) {
  const Telemetry& telemetry = flyer.navigator.telemetry();
  if (telemetry.link_age_s > kLinkTimeoutS) return "no heartbeat of its autopilot arrives";
  if (!flyer.navigator.doubt().empty()) return std::string(flyer.navigator.doubt());
  return telemetry.pose_age_s > kPoseTimeoutS ? "its autopilot sends no local position" : "";
}

}  // namespace

Crew::Crew(const FlightSetup& setup, bool has_lamp, Team& team, const kernels::Backend& backend, std::uint64_t seed)
    : setup_(setup), team_(team), obstacles_(setup.airspace.field()), sampler_(backend, setup.airspace.field()) {
  flyers_.reserve(2);
  for (int i = 0; i < (has_lamp ? 2 : 1); ++i) {
    Vehicle& vehicle = team.vehicle(static_cast<Role>(i));
    flyers_.push_back({static_cast<Role>(i), vehicle, Navigator(vehicle, setup.locating.at(i), 2 * seed + i),
                       MppiController(sampler_, obstacles_, setup.plan.drone, {}, 2 * seed + i)});
  }
}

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
  note_gpu_fault(sampler_.gpu_fault());
  for (const Locating& locating : setup_.locating) {
    if (locating.map != nullptr) note_gpu_fault(locating.map->gpu_fault());
  }
}

void Crew::note_gpu_fault(const std::string& fault) {
  if (gpu_fault_.empty() && !fault.empty()) tell(gpu_fault_ = fault);
}

void Crew::prepare() {
  constexpr int kSteadyPeriods = 3;
  period_start_s_ = team_.now_s();
  // Nothing changes for a simulated drone that waits.
  const double due_s = team_.now_s() + (team_.is_simulated() ? 2 : setup_.limits.wait_s);
  double next_news_s = team_.now_s() + 3;
  for (int steady = 0; steady < kSteadyPeriods;) {
    pass_period(true);
    if (interrupts() > 0) throw Abort{Ending::interrupted, "it was interrupted"};
    std::string lack;
    for (Flyer& flyer : flyers_) {
      if (flyer.control() == Control::refused) check(flyer);
      if (lack.empty() && !lack_of(flyer).empty())
        lack = fmt::format("the {} is not ready: {}", name_of(flyer.role), lack_of(flyer));
    }
    steady = lack.empty() ? steady + 1 : 0;
    if (!lack.empty() && team_.now_s() > due_s) throw Abort{Ending::not_ready, lack};
    if (!lack.empty() && team_.now_s() > next_news_s) {
      tell(lack);
      next_news_s += 10;
    }
  }
  for (Flyer& flyer : flyers_) check(flyer);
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
    abort(Ending::stale_pose, "sends no fresh pose");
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
  const Flyer& other = flyers_[flyers_.size() - 1 - static_cast<int>(flyer.role)];
  if (&other != &flyer && other.navigator.telemetry().airborne) hazards.other_drone_m = other.navigator.position_m();
  if (flyer.avoids_view)
    hazards.view = plan::pyramid_of(setup_.plan.camera, other.navigator.site_from_payload(), flyer.avoids_mirror);
  return hazards;
}

void Crew::steer(Flyer& flyer) {
  const Navigator& navigator = flyer.navigator;
  const Vector3 forward = navigator.site_from_payload().linear().col(2);
  if (!flyer.gimbal) {
    flyer.gimbal.emplace(Aim::along(forward));
    flyer.controller.follow({flyer.home_m = navigator.position_m()});
    flyer.aim_m = flyer.home_m + 1000 * forward;
  }
  const Motion motion = flyer.controller.step(navigator.position_m(), navigator.velocity_mps(), hazards_for(flyer));
  const Aim aim = flyer.gimbal->step(flyer.controller.prediction_m(), flyer.aim_m);
  check_clock();
  flyer.vehicle.command(navigator.in_odometry({motion, aim}));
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
}

void Crew::stand_down() {
  constexpr double kLongestHandOverS = 15;
  const int interrupts_before = interrupts();
  for (Flyer& flyer : flyers_) flyer.vehicle.hold();
  const auto wait_while = [&](double most_s, bool yields, auto goes_on) {
    for (const double due_s = team_.now_s() + most_s; team_.now_s() < due_s;) {
      pass_period(false);  // A search for one drone would starve the other of poses.
      if (std::ranges::none_of(flyers_, goes_on) || (yields && interrupts() > interrupts_before)) return;
    }
  };
  wait_while(kLongestHandOverS, false, [](const Flyer& flyer) { return flyer.control() == Control::leaving; });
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
