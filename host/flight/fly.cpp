#include "host/flight/fly.h"

#include <fmt/core.h>

#include <algorithm>
#include <future>
#include <utility>

#include "host/flight/detour.h"
#include "host/plan/path/viewing.h"
#include "kernels/runtime/eigen.h"

namespace vestige::flight {
namespace {

int lights_in(const FlightPlan& plan) { return plan.lamp ? static_cast<int>(plan.lamp->legs.size()) : 0; }

class Sequencer {
 public:
  Sequencer(const FlightSetup& setup, Team& team, const kernels::Backend& backend, std::uint64_t seed,
            const Progress& progress)
      : setup_(setup),
        plan_(setup.plan),
        team_(team),
        progress_(progress),
        has_lamp_(progress.photos_before < lights_in(plan_) + (plan_.plain_photos ? 1 : 0) && lights_in(plan_) > 0),
        crew_(setup, has_lamp_, team, backend, seed),
        camera_(crew_.flyers().front()),
        lamp_(crew_.flyers().back()) {}

  FlightLog run() && {
    const double began_s = team_.now_s();
    try {
      crew_.prepare();
      wait_for_arming(camera_);
      start_s_ = team_.now_s();
      fly_camera(plan_.cameras.front());
    } catch (const Abort& abort) {
      log_.ending = abort.ending;
      log_.trouble = abort.reason;
      crew_.tell("holding, since " + abort.reason);
    } catch (...) {
      crew_.stand_down();
      throw;
    }
    log_.duration_s = team_.now_s() - start_s_.value_or(team_.now_s());
    crew_.stand_down();
    log_.gpu_fault = crew_.gpu_fault();
    for (Flyer& flyer : crew_.flyers()) {
      for (auto& [time_s, pose] : flyer.trajectory) time_s -= began_s;
      log_.trajectories.at(static_cast<int>(flyer.role)) = std::move(flyer.trajectory);
    }
    return std::move(log_);
  }

 private:
  void fly_camera(const Route& route) {
    for (Flyer& flyer : crew_.flyers()) flyer.vehicle.watch_mode();
    if (has_lamp_ && lamp_.navigator.telemetry().airborne) engage(lamp_);
    engage(camera_);
    for (const Leg& leg : route.legs) {
      const int lights = &leg == route.legs.data() ? lights_in(plan_) : 0;
      if (const int here = lights + (plan_.plain_photos ? 1 : 0); next_photo_ + here <= progress_.photos_before) {
        next_photo_ += here;
        continue;
      }
      move(camera_, leg, leg.path_m.back());
      if (plan_.plain_photos && next_photo_++ >= progress_.photos_before) {
        if (is_lamp_in_view()) move(lamp_, {{lamp_.home_m}, false, lamp_.aim_m}, plan_.lamp.value().start_m());
        take_photo(false);
      }
      if (lights > 0) fly_lamp(plan_.lamp.value());
    }
    go_home(camera_, route.way_home);
  }

  void fly_lamp(const Route& route) {
    if (lamp_.control() != Control::ours) engage(lamp_);
    for (const Leg& leg : route.legs) {
      if (next_photo_++ < progress_.photos_before) continue;
      move(lamp_, leg, leg.path_m.back());
      take_photo(true);
      ++log_.lights_reached;
    }
    go_home(lamp_, route.way_home);
  }

  /// Steps until `is_done`, or else throws `otherwise`.
  template <class Test>
  void step_until(double most_s, Test is_done, const Abort& otherwise) {
    for (const double due_s = team_.now_s() + most_s; !is_done(); crew_.step()) {
      if (team_.now_s() > due_s) throw Abort(otherwise);
    }
  }

  void wait_for_arming(const Flyer& flyer) {
    const auto is_armed = [&] { return flyer.navigator.telemetry().armed; };
    if (setup_.limits.may_arm || is_armed()) return;
    crew_.tell(fmt::format("waiting for the pilot to arm the {}", name_of(flyer.role)));
    step_until(setup_.limits.wait_s, is_armed,
               {Ending::not_ready, fmt::format("the {} is not armed; arm it, or give `may_arm`", name_of(flyer.role))});
  }

  void engage(Flyer& flyer) {
    constexpr double kLongestS = 90;
    wait_for_arming(flyer);
    const Vector3 at_m = flyer.navigator.position_m();
    flyer.took_off = !flyer.navigator.telemetry().airborne;
    // A simulated drone starts where the plan does, since a site need not have a floor.
    const std::optional<double> rise_m =
        flyer.took_off && !team_.is_simulated() ? climb_m(at_m, setup_.airspace, plan_.drone) : 0;
    const std::optional<Vector3> other_m = crew_.hazards_for(flyer).other_drone_m;
    if (!rise_m || (flyer.took_off && other_m && !is_apart({at_m, at_m + Vector3(0, 0, *rise_m)}, *other_m)))
      throw Abort{Ending::blocked,
                  fmt::format("the {} has no room to take off; put it in the open, near the plan's start",
                              name_of(flyer.role))};
    crew_.tell(fmt::format("taking control of the {}", name_of(flyer.role)));
    flyer.vehicle.take_control(*rise_m);
    step_until(
        kLongestS, [&] { return flyer.gimbal.has_value(); },
        {Ending::refused, fmt::format("the {} did not get into the air under our control", name_of(flyer.role))});
  }

  [[nodiscard]] bool is_apart(const plan::Path& path_m, const Vector3& other_m) const {
    return std::ranges::all_of(plan::subdivided(path_m, 0.1), [&](const Vector3& at_m) {
      return plan::separation_m(at_m, other_m, plan_.drone) >= plan_.drone.least_separation_m();
    });
  }

  void go_home(Flyer& flyer, const Leg& way_home) {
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
  plan::Path find_way(Flyer& flyer, const Vector3& goal_m) {
    const Vector3 from_m = flyer.navigator.position_m();
    if (flyer.controller.progress_m() > 0 && (from_m - flyer.controller.goal_m()).norm() > kSamePositionM)
      flyer.controller.follow({from_m});
    for (;;) {
      search_ = std::async(std::launch::async, find_detour, from_m, goal_m, std::cref(setup_.airspace), plan_.drone,
                           crew_.hazards_for(flyer));
      while (team_.is_real_time() && search_.wait_for(std::chrono::seconds(0)) != std::future_status::ready)
        crew_.step();
      if (std::optional<plan::Path> path_m = search_.get()) {
        ++log_.detours;
        return *path_m;
      }
      if (!flyer.avoids_view)
        throw Abort{Ending::blocked, fmt::format("no way leads the {} to its next place", name_of(flyer.role))};
      flyer.avoids_view = std::exchange(flyer.avoids_mirror, false);
    }
  }

  /// Returns once everything in the air has settled. The longer that takes, the less is asked, as in a strong wind a
  /// photo from nearby beats none; its poses are logged anyway.
  void move(Flyer& flyer, const Leg& leg, const Vector3& goal_m) {
    constexpr double kStallS = 3;
    constexpr double kPatienceS = 30;
    constexpr double kSlackPerS = 0.15;
    constexpr int kMostDetours = 4;
    flyer.aim_m = leg.aim_m;
    flyer.avoids_view =
        is_outside_view(flyer, false, flyer.navigator.position_m()) && is_outside_view(flyer, false, goal_m);
    flyer.avoids_mirror = leg.avoids_mirror && is_outside_view(flyer, true, flyer.navigator.position_m()) &&
                          is_outside_view(flyer, true, goal_m);
    plan::Path path_m = leg.path_m;
    const bool is_as_planned = (path_m.front() - flyer.controller.goal_m()).norm() < kSamePositionM &&
                               (path_m.back() - goal_m).norm() < kSamePositionM &&
                               is_flyable(path_m, setup_.airspace, plan_.drone, crew_.hazards_for(flyer));
    for (int detours = is_as_planned ? 0 : 1; detours <= kMostDetours; ++detours) {
      if (detours > 0) path_m = find_way(flyer, goal_m);
      flyer.controller.follow(path_m);
      const double due_s = team_.now_s() + 2 + 1.5 * plan_.drone.seconds_for(plan::length_m(path_m));
      std::pair<double, double> advanced{0, team_.now_s()};  // How far, and when.
      while ((flyer.navigator.position_m() - path_m.back()).norm() < 2 * kSamePositionM ||
             team_.now_s() < advanced.second + kStallS) {
        crew_.step();
        if (has_settled(1 + kSlackPerS * std::max(0.0, team_.now_s() - due_s))) return;
        if (team_.now_s() > due_s + kPatienceS)
          throw Abort{Ending::blocked,
                      fmt::format("the drones did not settle in time; the {} was to move", name_of(flyer.role))};
        if (flyer.controller.progress_m() > advanced.first + 0.1 * plan_.drone.speed_mps)
          advanced = {flyer.controller.progress_m(), team_.now_s()};
      }
    }
    throw Abort{Ending::blocked, fmt::format("the {} cannot get to its next place", name_of(flyer.role))};
  }

  /// With the drone's rim, at least.
  [[nodiscard]] bool is_outside_view(const Flyer& flyer, bool mirrored, const Vector3& at_m) const {
    return flyer.role == Role::lamp &&
           kernels::distance_to_view_m(plan::pyramid_of(plan_.camera, camera_.navigator.site_from_payload(), mirrored),
                                       kernels::to_float3(at_m)) > plan_.drone.radius_m;
  }

  [[nodiscard]] bool is_lamp_in_view() const {
    return has_lamp_ && lamp_.control() == Control::ours &&
           !is_outside_view(lamp_, false, lamp_.navigator.position_m());
  }

  [[nodiscard]] bool has_settled(double slack) {
    constexpr double kCalmMps = 0.12;
    constexpr double kLampShare = 2.4;
    return std::ranges::all_of(crew_.flyers(), [&](const Flyer& flyer) {
      if (flyer.control() != Control::ours) return true;
      const double looseness = slack * (flyer.role == Role::lamp ? kLampShare : 1);
      const Pose pose = flyer.navigator.site_from_payload();
      const double cosine = pose.linear().col(2).dot((flyer.aim_m - pose.translation()).normalized());
      return (pose.translation() - flyer.controller.goal_m()).norm() < looseness * setup_.limits.settle_m &&
             flyer.navigator.velocity_mps().norm() < slack * kCalmMps && cosine > std::cos(looseness * radians(1));
    });
  }

  void take_photo(bool is_lit) {
    constexpr double kLongestS = 30;
    Photo photo{{}, camera_.navigator.site_from_payload()};
    if (is_lit) photo.lamp_m = lamp_.navigator.position_m();
    if (is_lamp_in_view()) throw Abort{Ending::blocked, "the lamp drone is in the camera's view"};
    team_.start_photo(photo.lamp_m ? std::optional((*photo.lamp_m - lamp_.aim_m).norm()) : std::nullopt);
    std::optional<Exposure> exposure;
    step_until(kLongestS, [&] { return (exposure = team_.finished_photo()).has_value(); },
               {Ending::no_photo, "no photo came from the camera"});
    static_cast<Exposure&>(photo) = std::move(exposure.value());
    if (!photo.failure.empty()) throw Abort{Ending::no_photo, photo.failure};
    crew_.tell(fmt::format("photo {} of {}", progress_.earlier_photos + next_photo_,
                           progress_.earlier_photos + photos_in(plan_) + progress_.later_photos));
    if (progress_.on_photo)
      progress_.on_photo(std::move(photo));
    else
      log_.photos.push_back(std::move(photo));
  }

  static constexpr double kSamePositionM = 0.15;

  const FlightSetup& setup_;
  const FlightPlan& plan_;
  Team& team_;
  const Progress& progress_;
  bool has_lamp_;
  Crew crew_;
  Flyer& camera_;
  Flyer& lamp_;                                    // The camera, where there is no lamp.
  std::future<std::optional<plan::Path>> search_;  // A member, so that a hold never waits for it.
  int next_photo_ = 0;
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
