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
    const auto job = [&](std::optional<double>& start_s) {
      if (setup_.role == Role::lamp) {
        start_s = team_.now_s();
        return serve_as_lamp();
      }
      manoeuvres_.wait_for_arming(crew_.flyers().front());
      start_s = team_.now_s();
      fly_camera(crew_.flyers().front(), plan_.cameras.front());
    };
    run_flight(crew_, team_, job, log_);
    log_.detours = manoeuvres_.detours();
    return std::move(log_);
  }

 private:
  using Kind = LampTask::Kind;

  void fly_camera(Flyer& camera, const Route& route) {
    camera.vehicle.watch_mode();
    if (crew_.has_teammates() && progress_.photos_before == 0) manoeuvres_.wait(route.delay_s);
    if (has_lamp_) have_lamp({Kind::get_ready});
    manoeuvres_.engage(camera);
    for (const Leg& leg : route.legs) {
      const int lights = &leg == route.legs.data() ? lights_in(plan_) : 0;
      if (const int here = lights + (plan_.plain_photos ? 1 : 0); next_photo_ + here <= progress_.photos_before) {
        next_photo_ += here;
        continue;
      }
      if (!manoeuvres_.move(camera, leg, leg.path_m.back())) {
        for (int left = lights + (plan_.plain_photos ? 1 : 0); left > 0; --left) {
          if (next_photo_++ >= progress_.photos_before) skip(leg);
        }
        if (lights > 0 && crew_.presence(Role::lamp).control == Control::ours) have_lamp({Kind::go_home});
        continue;
      }
      if (plan_.plain_photos && next_photo_++ >= progress_.photos_before) {
        if (has_lamp_ && manoeuvres_.is_lamp_in_view()) have_lamp({Kind::leave_view});
        take_photo(nullptr);
      }
      camera.keeps_direction = lights > 0;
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
      if (!have_lamp({Kind::light, 0, static_cast<std::uint16_t>(i), static_cast<float>(power)})) {
        skip(route.legs[i]);
        continue;
      }
      take_photo(&route.legs[i]);
      ++log_.lights_reached;
    }
    have_lamp({Kind::go_home});
  }

  /// The lamp's own program has its time limits, and says if it gives up.
  bool have_lamp(LampTask task) {
    task.sortie = static_cast<std::uint16_t>(setup_.sortie);
    if (crew_.peer() == nullptr) return manoeuvres_.run(crew_.flyers().back(), task);
    crew_.announce(++task_number_, task);
    while (crew_.peer()->state().task_number != task_number_) crew_.step();
    return !crew_.peer()->state().has_missed;
  }

  void skip(const Leg& leg) {
    const SkippedPhoto& photo =
        log_.skipped.emplace_back(SkippedPhoto{progress_.earlier_photos + next_photo_, leg.path_m.back()});
    crew_.tell(fmt::format("skipping photo {}, since something that the site lacks is in the way", photo.number));
    if (progress_.on_skip) progress_.on_skip(photo);
  }

  void serve_as_lamp() {
    const PeerState& camera = crew_.peer()->state();
    for (bool is_home = false; !camera.ending; crew_.step()) {
      if (is_home && !crew_.presence(Role::lamp).airborne && team_.now_s() > crew_.peer()->heard_s() + 1) return;
      if (camera.task_number == task_number_) continue;
      const LampTask task = camera.task;
      task_number_ = camera.task_number;
      const bool is_done = manoeuvres_.run(crew_.flyers().front(), task);
      crew_.announce(task_number_, task, !is_done);
      is_home = task.kind == Kind::go_home;
    }
  }

  /// `light` is the lamp's leg, or null for a plain photo.
  void take_photo(const Leg* light) {
    const Presence lamp = crew_.presence(Role::lamp);
    const Vector3 lamp_m = lamp.site_from_payload.translation();
    if (manoeuvres_.is_lamp_in_view()) throw Abort{Ending::blocked, "the lamp drone is in the camera's view"};
    Photo photo = expose(crew_, team_, light != nullptr ? std::optional((lamp_m - light->aim_m).norm()) : std::nullopt);
    photo.number = progress_.earlier_photos + next_photo_;
    if (light != nullptr) {
      photo.lamp_m = lamp_m;
      photo.lamp_power *= lamp.lamp_power;
    }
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
  FlightLog log_;
};

}  // namespace

void run_flight(Crew& crew, Team& team, const std::function<void(std::optional<double>& start_s)>& job,
                FlightLog& log) {
  constexpr double kMentionedM = 0.5;
  const double began_s = team.now_s();
  std::optional<double> start_s;
  try {
    crew.prepare();
    job(start_s);
  } catch (const Abort& abort) {
    log.ending = abort.ending;
    log.trouble = abort.reason;
    crew.tell("stopping, since " + abort.reason);
  } catch (...) {
    crew.stand_down({Ending::interrupted, fmt::format("the {}'s program failed", name_of(crew.flyers().front().role))});
    throw;
  }
  log.duration_s = team.now_s() - start_s.value_or(team.now_s());
  crew.stand_down({log.ending, log.trouble});
  log.warnings = crew.warnings();
  for (Flyer& flyer : crew.flyers()) {
    for (auto& [time_s, pose] : flyer.trajectory) time_s -= began_s;
    log.trajectories.at(static_cast<int>(flyer.role)) = std::move(flyer.trajectory);
    log.gave_way_s += flyer.gave_way_s;
    log.unseen_m += flyer.controller->unseen_m();
  }
  if (const Flyer& first = crew.flyers().front(); first.surroundings)
    log.sensor = first.sensor != nullptr ? first.sensor->kind() : "scan";
  if (log.unseen_m > kMentionedM)
    log.warnings.push_back(fmt::format(
        "a drone crept for {:.1f} m through space that its sensor cannot look at, and that only the site calls free",
        log.unseen_m));
}

Photo expose(Crew& crew, Team& team, std::optional<double> lamp_distance_m) {
  constexpr double kLongestS = 30;
  const Pose world_from_camera = crew.presence(Role::camera).site_from_payload;
  team.start_photo(lamp_distance_m);
  std::optional<Exposure> exposure;
  for (const double due_s = team.now_s() + kLongestS; !(exposure = team.finished_photo()); crew.step()) {
    if (team.now_s() > due_s) throw Abort{Ending::no_photo, "no photo came from the camera"};
  }
  if (!exposure->failure.empty()) throw Abort{Ending::no_photo, exposure->failure};
  return {std::move(*exposure), world_from_camera};
}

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
