#include "host/flight/explore_flight.h"

#include <fmt/core.h>

#include "host/flight/depth_frames.h"
#include "host/flight/manoeuvres.h"
#include "host/plan/view/next_best_view.h"

namespace vestige::flight {
namespace {

class ExploreFlight {
 public:
  ExploreFlight(const UnknownScene& scene, const FlightSetup& setup, Team& team, const kernels::Backend& backend,
                std::uint64_t seed, const std::function<void(Photo)>& on_photo)
      : scene_(scene),
        team_(team),
        backend_(backend),
        seed_(seed),
        on_photo_(on_photo),
        crew_(setup, false, team, backend, seed),
        flyer_(crew_.flyers().front()),
        manoeuvres_(setup, team, crew_) {}

  ExploreLog run() && {
    const auto job = [&](std::optional<double>& start_s) {
      manoeuvres_.wait_for_arming(flyer_);
      start_s = team_.now_s();
      flyer_.vehicle.watch_mode();
      manoeuvres_.engage(flyer_);
      carry_out_orders();
      manoeuvres_.go_home(flyer_, {{flyer_.controller->goal_m()}, true, Vector3::Zero()});
    };
    run_flight(crew_, team_, job, log_);
    log_.detours = manoeuvres_.detours();
    manoeuvres_.finish_thinking();
    if (planner_) log_.solid = planner_->solid();
    return std::move(log_);
  }

 private:
  static constexpr double kChoiceS = 0.5;  // What a simulated choice is charged.

  /// What lies in the target's box is the target. As an obstacle, it and its noise would hide the target's own points.
  [[nodiscard]] plan::ExplorationSetup known_at(const Vector3& start_m) const {
    const UnknownSiteOptions& options = scene_.options;
    const auto is_known = [volume = plan::Target{scene_.target.box}](const Vector3& return_m, double range_m) {
      return volume.contains(return_m, 0.1 + 0.015 * range_m);
    };
    return {scene_.target.sample(plan::kPlannedPoints),
            scene_.solid,
            scene_.voxel_m,
            scene_.region_m,
            start_m,
            options.views,
            options.vehicle,
            options.sensor,
            is_known};
  }

  /// Maps the sensor's newest frame, and chooses what to do next, while the drone flies on.
  void choose(bool is_at_rest) {
    const RangeFrame frame = flyer_.frame.value();
    manoeuvres_.think(
        kChoiceS, [this, frame, is_at_rest, poses = flyer_.navigator.history(), movers = flyer_.surroundings->movers] {
          try {
            const Ranges ranges = frame.read();
            const DepthFrame depths = depth_frame_of(ranges, poses.at(frame.time_s, ranges.is_on_gimbal),
                                                     scene_.options.sensor.range_m, movers);
            if (is_at_rest) planner_.value().observe(depths);
            if (!is_at_rest && poses.reaches_back_to(frame.time_s)) planner_.value().glance(depths);
          } catch (const InputError& error) {
            throw Abort{Ending::sensor_blind, fmt::format("the camera drone's sensor failed: {}", error.what())};
          }
          order_ = planner_.value().next();
        });
  }

  /// What moves is left out of a frame, and so is what it hides. So it gets a moment to pass.
  void await_fresh_frame() {
    constexpr double kPassingS = 8;
    for (const double due_s = team_.now_s() + kPassingS; !flyer_.surroundings->movers.empty() && team_.now_s() < due_s;)
      crew_.step();
    constexpr double kLongestS = 60;  // A blind sensor ends the flight sooner.
    const double settled_s = team_.now_s();
    manoeuvres_.step_until(kLongestS, [&] { return flyer_.frame && flyer_.frame->time_s >= settled_s; },
                           {Ending::sensor_blind, "the camera drone's sensor gives no frame"});
  }

  /// What is left of the last path, and then the order's.
  [[nodiscard]] plan::Path joined_to_way(const plan::Path& next_m) const {
    constexpr double kStepM = 0.1;
    const PathFollower& controller = *flyer_.controller;
    plan::Path path_m;
    for (int step = 0; step * kStepM < controller.left_m(); ++step)
      path_m.push_back(controller.along_path(controller.progress_m() + step * kStepM));
    path_m.insert(path_m.end(), next_m.begin(), next_m.end());
    return path_m;
  }

  /// The next stride is chosen before the last one ends, so the drone stops only to look or to photograph.
  void carry_out_orders() {
    constexpr double kLeadS = 2;
    const Vector3 start_m = scene_.airspace.value().at_allowed_height(flyer_.home_m);
    if (!manoeuvres_.move(flyer_, {{flyer_.home_m, start_m}, true, Vector3::Zero()}, start_m))
      throw Abort{Ending::blocked, "the camera drone is too near something to start"};
    planner_.emplace(known_at(start_m), backend_, seed_);
    for (order_ = planner_->next(); order_;) {
      const plan::Order order = *order_;
      const Vector3 end_m = order.path_m.back();
      const plan::Path path_m = joined_to_way(order.path_m);
      flyer_.aim_m = order.look_at_m;
      const bool is_stride = order.path_m.size() > 1 && !order.photo;
      if (is_stride && manoeuvres_.pass(flyer_, path_m, kLeadS * flyer_.controller->cruise_mps())) {
        choose(false);
        continue;
      }
      if (!is_stride) flyer_.controller->follow({path_m.front()});
      if (!manoeuvres_.move(flyer_, {is_stride ? plan::Path{} : path_m, true, order.look_at_m}, end_m)) {
        if (++failures_ == kMostFailures) throw Abort{Ending::blocked, "the camera drone keeps finding its way barred"};
        planner_->fall_back_to(scene_.airspace.value().at_allowed_height(flyer_.controller->goal_m()));
      } else if (order.photo) {
        take_photo();
      }
      await_fresh_frame();
      choose(true);
    }
    if (!planner_->trouble().empty()) throw Abort{Ending::blocked, planner_->trouble()};
    const plan::Path rest_m = joined_to_way({flyer_.controller->goal_m()});
    static_cast<void>(manoeuvres_.pass(flyer_, rest_m, 0.1));  // The way home sees to a drone that is held up.
  }

  void take_photo() {
    Photo photo = expose(crew_, team_);
    photo.number = ++photos_;
    log_.coverage = planner_.value().coverage();
    crew_.tell(fmt::format("photo {}; {:.0f}% of the target is covered", photos_, 100 * log_.coverage));
    on_photo_(std::move(photo));
  }

  static constexpr int kMostFailures = 10;
  const UnknownScene& scene_;
  Team& team_;
  const kernels::Backend& backend_;
  std::uint64_t seed_;
  const std::function<void(Photo)>& on_photo_;
  Crew crew_;
  Flyer& flyer_;
  std::optional<plan::NextBestViewPlanner> planner_;
  std::optional<plan::Order> order_;
  ExploreLog log_;
  int photos_ = 0, failures_ = 0;
  Manoeuvres manoeuvres_;  // Last, so that its thinking ends first.
};

}  // namespace

ExploreLog explore(const UnknownScene& scene, const FlightSetup& setup, Team& team, const kernels::Backend& backend,
                   std::uint64_t seed, const std::function<void(Photo)>& on_photo) {
  return ExploreFlight(scene, setup, team, backend, seed, on_photo).run();
}

}  // namespace vestige::flight
