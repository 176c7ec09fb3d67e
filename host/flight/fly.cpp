#include "host/flight/fly.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "host/flight/manoeuvres.h"

namespace vestige::flight {
namespace {

int lights_in(const FlightPlan& plan) { return plan.lamp ? static_cast<int>(plan.lamp->legs.size()) : 0; }

double distance_to_aim_m(const Leg& leg) { return (leg.path_m.back() - leg.aim_m).norm(); }

class Sequencer {
 public:
  Sequencer(const FlightSetup& setup, Team& team, const kernels::Backend& backend, std::uint64_t seed,
            const Progress& progress)
      : setup_(setup),
        plan_(setup.plan),
        team_(team),
        progress_(progress),
        has_lamp_(setup.role == Role::lamp ||
                  (progress.photos_before < lights_in(plan_) + (plan_.plain_photos ? 1 : 0) && lights_in(plan_) > 0)),
        crew_(setup, has_lamp_, team, backend, seed),
        manoeuvres_(setup, team, crew_) {}

  FlightLog run() && {
    const double began_s = team_.now_s();
    try {
      crew_.prepare();
      if (setup_.role == Role::lamp)
        serve_as_lamp();
      else
        fly_camera(crew_.flyers().front(), plan_.cameras.front());
    } catch (const Abort& abort) {
      log_.ending = abort.ending;
      log_.trouble = abort.reason;
      crew_.tell("stopping, since " + abort.reason);
    } catch (...) {
      crew_.stand_down({Ending::interrupted, fmt::format("the {}'s program failed", name_of(setup_.role))});
      throw;
    }
    log_.duration_s = team_.now_s() - start_s_.value_or(team_.now_s());
    crew_.stand_down({log_.ending, log_.trouble});
    log_.warnings = crew_.warnings();
    log_.detours = manoeuvres_.detours();
    for (Flyer& flyer : crew_.flyers()) {
      for (auto& [time_s, pose] : flyer.trajectory) time_s -= began_s;
      log_.trajectories.at(static_cast<int>(flyer.role)) = std::move(flyer.trajectory);
    }
    return std::move(log_);
  }

 private:
  using Kind = LampTask::Kind;

  void fly_camera(Flyer& camera, const Route& route) {
    manoeuvres_.wait_for_arming(camera);
    start_s_ = team_.now_s();
    camera.vehicle.watch_mode();
    if (has_lamp_) have_lamp({Kind::get_ready});
    manoeuvres_.engage(camera);
    for (const Leg& leg : route.legs) {
      const int lights = &leg == route.legs.data() ? lights_in(plan_) : 0;
      if (const int here = lights + (plan_.plain_photos ? 1 : 0); next_photo_ + here <= progress_.photos_before) {
        next_photo_ += here;
        continue;
      }
      manoeuvres_.move(camera, leg, leg.path_m.back());
      if (plan_.plain_photos && next_photo_++ >= progress_.photos_before) {
        if (has_lamp_ && manoeuvres_.is_lamp_in_view()) have_lamp({Kind::leave_view});
        take_photo(nullptr);
      }
      if (lights > 0) fly_tour(plan_.lamp.value());
    }
    manoeuvres_.go_home(camera, route.way_home);
  }

  /// A lamp that dims is at full power at the tour's farthest light. Any other is brightest at the nearest.
  void fly_tour(const Route& route) {
    const std::vector<Sortie> sorties = setup_.whole_plan().sorties();
    double nearest_m = INFINITY, farthest_m = 0;
    for (const Sortie& sortie : sorties) {
      if (!sortie.lamp || sortie.tour != sorties.at(setup_.sortie).tour) continue;
      for (const Leg& leg : sortie.lamp->legs) {
        nearest_m = std::min(nearest_m, distance_to_aim_m(leg));
        farthest_m = std::max(farthest_m, distance_to_aim_m(leg));
      }
    }
    team_.meter_for_lamp(crew_.presence(Role::lamp).dims_lamp ? farthest_m : nearest_m);
    for (std::size_t i = 0; i < route.legs.size(); ++i) {
      if (next_photo_++ < progress_.photos_before) continue;
      constexpr double kDimmest = 0.05;
      const double power = std::max(kDimmest, std::pow(distance_to_aim_m(route.legs[i]) / farthest_m, 2));
      have_lamp({Kind::light, 0, static_cast<std::uint16_t>(i), static_cast<float>(power)});
      take_photo(&route.legs[i]);
      ++log_.lights_reached;
    }
    have_lamp({Kind::go_home});
  }

  /// The lamp's own program has its time limits, and says if it gives up.
  void have_lamp(LampTask task) {
    task.sortie = static_cast<std::uint16_t>(setup_.sortie);
    if (crew_.peer() == nullptr) return manoeuvres_.run(crew_.flyers().back(), task);
    crew_.announce(++task_number_, task);
    while (crew_.peer()->state().task_number != task_number_) crew_.step();
  }

  void serve_as_lamp() {
    const PeerState& camera = crew_.peer()->state();
    start_s_ = team_.now_s();
    for (bool is_home = false; !camera.ending; crew_.step()) {
      if (is_home && !crew_.presence(Role::lamp).airborne && team_.now_s() > crew_.peer()->heard_s() + 1) return;
      if (camera.task_number == task_number_) continue;
      const LampTask task = camera.task;
      task_number_ = camera.task_number;
      manoeuvres_.run(crew_.flyers().front(), task);
      crew_.announce(task_number_, task);
      is_home = task.kind == Kind::go_home;
    }
  }

  /// `light` is the lamp's leg, or null for a plain photo.
  void take_photo(const Leg* light) {
    constexpr double kLongestS = 30;
    Photo photo{{}, crew_.presence(Role::camera).site_from_payload};
    const Presence lamp = crew_.presence(Role::lamp);
    if (light != nullptr) photo.lamp_m = lamp.site_from_payload.translation();
    if (manoeuvres_.is_lamp_in_view()) throw Abort{Ending::blocked, "the lamp drone is in the camera's view"};
    team_.start_photo(light != nullptr ? std::optional((lamp.site_from_payload.translation() - light->aim_m).norm())
                                       : std::nullopt);
    std::optional<Exposure> exposure;
    manoeuvres_.step_until(kLongestS, [&] { return (exposure = team_.finished_photo()).has_value(); },
                           {Ending::no_photo, "no photo came from the camera"});
    static_cast<Exposure&>(photo) = std::move(exposure.value());
    if (light != nullptr) photo.lamp_power *= lamp.lamp_power;
    if (!photo.failure.empty()) throw Abort{Ending::no_photo, photo.failure};
    crew_.tell(fmt::format("photo {} of {}", progress_.earlier_photos + next_photo_,
                           progress_.earlier_photos + photos_in(plan_) + progress_.later_photos));
    if (progress_.on_photo)
      progress_.on_photo(std::move(photo));
    else
      log_.photos.push_back(std::move(photo));
  }

  const FlightSetup& setup_;
  const FlightPlan& plan_;
  Team& team_;
  const Progress& progress_;
  bool has_lamp_;
  Crew crew_;
  Manoeuvres manoeuvres_;
  int next_photo_ = 0;
  std::uint16_t task_number_ = 0;
  std::optional<double> start_s_;
  FlightLog log_;
};

}  // namespace

int photos_in(const Sortie& sortie) {
  return static_cast<int>((sortie.lamp ? sortie.lamp->legs.size() : 0) +
                          (sortie.plain_photos ? sortie.cameras.front().legs.size() : 0));
}

int photos_in(const FlightPlan& plan) {
  int sum = 0;
  for (const Sortie& sortie : plan.sorties()) sum += photos_in(sortie);
  return sum;
}

FlightLog fly(const FlightSetup& setup, Team& team, const kernels::Backend& backend, std::uint64_t seed,
              const Progress& progress) {
  return Sequencer(setup, team, backend, seed, progress).run();
}

}  // namespace vestige::flight
