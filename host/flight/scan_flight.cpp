#include "host/flight/scan_flight.h"

#include <fmt/core.h>

#include "host/flight/manoeuvres.h"
#include "kernels/runtime/eigen.h"

namespace vestige::flight {
namespace {

double yaw_along(const plan::ScanPass& pass, double distance_m) {
  for (std::size_t i = 1; i < pass.path_m.size(); ++i) {
    const double span_m = (pass.path_m[i] - pass.path_m[i - 1]).norm();
    if (distance_m < span_m)
      return pass.yaws_rad[i - 1] + LevelPose::wrapped(pass.yaws_rad[i] - pass.yaws_rad[i - 1]) * distance_m / span_m;
    distance_m -= span_m;
  }
  return pass.yaws_rad.back();
}

LevelPose level_pose_of(const Pose& pose) { return {pose.translation(), std::atan2(pose(1, 0), pose(0, 0))}; }

class ScanFlight {
 public:
  ScanFlight(const FlightSetup& flight, const plan::ScanSetup& setup, Team& team, const StereoCamera& camera,
             const kernels::Backend& backend, std::uint64_t seed)
      : setup_(setup),
        team_(team),
        camera_(camera),
        corrects_(flight.locating[0].is_corrected),
        crew_(flight, false, team, backend, seed),
        flyer_(crew_.flyers().front()),
        model_(camera.rig, setup.options.slam, setup.distance_m, team.is_real_time(), backend, seed),
        manoeuvres_(flight, team, crew_) {
    flyer_.faces_way = false;
    crew_.on_period = [this] { observe(); };
  }

  ScanLog run(const plan::ScanStart& start) {
    const auto job = [&](std::optional<double>& start_s) {
      manoeuvres_.wait_for_arming(flyer_);
      start_s = team_.now_s();
      camera_.is_whole_flight ? fly_to(start) : turn_to(start.yaw_rad);
      scan(*start.planner);
      if (camera_.is_whole_flight) manoeuvres_.go_home(flyer_, {{flyer_.home_m}, true, setup_.volume.box.center_m});
    };
    run_flight(crew_, team_, job, log_);
    log_.detours = manoeuvres_.detours();
    LiveModel::Placed placed = model_.placed(true);
    std::tie(log_.model, log_.frame_times_s, log_.maps) =
        std::tuple(std::move(placed.model), std::move(placed.frame_times_s), placed.maps);
    if (log_.maps == 0 && log_.trouble.empty()) log_.trouble = placed.trouble;
    return std::move(log_);
  }

 private:
  static constexpr double kAimLagS = 0.5;
  static constexpr double kChoiceS = 0.5;  // What a simulated choice of a whole flight is charged.

  [[nodiscard]] double yaw_rad() const {
    return Aim::along(flyer_.navigator.site_from_payload().linear().col(2)).yaw_rad;
  }

  void face(double yaw_rad) {
    constexpr double kFarM = 1000;
    flyer_.aim_m = flyer_.navigator.position_m() + kFarM * Vector3(std::cos(yaw_rad), std::sin(yaw_rad), 0);
  }

  void turn_to(double first_yaw_rad) {
    constexpr double kLongestS = 30;
    flyer_.vehicle.take_control(0);
    const double due_s = team_.now_s() + kLongestS;
    while (!flyer_.gimbal || std::abs(LevelPose::wrapped(yaw_rad() - first_yaw_rad)) > radians(1)) {
      if (team_.now_s() > due_s)
        throw Abort{Ending::refused, "the camera drone did not turn to the target under our control"};
      face(first_yaw_rad);
      crew_.step();
    }
  }

  void fly_to(const plan::ScanStart& start) {
    flyer_.vehicle.watch_mode();
    manoeuvres_.engage(flyer_);
    const Vector3 aim_m(setup_.axis_m.x(), setup_.axis_m.y(), start.position_m.z());
    if (!manoeuvres_.move(flyer_, {{}, true, aim_m}, start.position_m))
      throw Abort{Ending::blocked, "something keeps the camera drone from the target"};
  }

  /// A map's frame is tied to the site by the drone's own pose, when tracking begins or leaps to another map.
  void correct(double time_s, const std::optional<Pose>& map_from_camera) {
    constexpr double kLeapM = 0.5;
    const PoseHistory& history = flyer_.navigator.history();
    if (!map_from_camera || !history.reaches_back_to(time_s)) return;
    const Pose believed = history.at(time_s, false),
               map_from_body = *map_from_camera * camera_.body_from_left.inverse();
    if (!site_from_map_ || ((*site_from_map_ * map_from_body).translation() - believed.translation()).norm() > kLeapM)
      site_from_map_ = believed * map_from_body.inverse();
    flyer_.navigator.correct(level_pose_of(*site_from_map_ * map_from_body) * level_pose_of(believed).inverse());
  }

  /// At each period.
  void observe() {
    if (start_s_) {
      log_.scanning_s = team_.now_s() - *start_s_;
      log_.trajectory_m.push_back(flyer_.navigator.position_m());
      log_.yaws_rad.push_back(yaw_rad());
    }
    if (!start_s_ && !corrects_) return;
    if (std::optional<ComingShot> shot = camera_.take(flyer_)) model_.add(std::move(*shot));
    if (const auto fix = model_.take_fix(); fix && corrects_) correct(fix->first, fix->second);
    if (pass_) face(yaw_along(*pass_, flyer_.controller->progress_m() + kAimLagS * pass_->speed_mps));
  }

  /// From where the drone will be by then.
  void choose(plan::ScanPlanner& planner) {
    const double charged_s = camera_.is_whole_flight ? kChoiceS : 0;
    plan::ScanProgress now{{}, flyer_.navigator.position_m(), flyer_.navigator.velocity_mps(), yaw_rad()};
    if (pass_ && charged_s > 0) {
      const double ahead_m = flyer_.controller->progress_m() + charged_s * pass_->speed_mps;
      now.position_m = flyer_.controller->along_path(ahead_m);
      now.yaw_rad = yaw_along(*pass_, ahead_m);
    }
    const std::optional<int> segment = pass_ ? pass_->segment : std::nullopt;
    manoeuvres_.think(charged_s, [this, &planner, now, segment, time_s = log_.scanning_s]() mutable {
      now.model = model_.placed().model;
      if (const auto found = flyer_.lookout && camera_.is_whole_flight ? flyer_.lookout->remembered_field() : nullptr) {
        now.is_free = [found, least_m = flyer_.controller->drone().planned_clearance_m()](const Vector3& at_m) {
          return found->distance_m(kernels::to_float3(at_m)) >= least_m;
        };
      }
      step_ = {time_s, segment, setup_.points_by_segment(now.model.points)};
      next_pass_ = planner.next(now);
    });
  }

  void scan(plan::ScanPlanner& planner) {
    constexpr double kFirstLookS = 1;
    start_s_ = team_.now_s();
    observe();
    if (camera_.is_whole_flight) manoeuvres_.wait(kFirstLookS);
    for (choose(planner); next_pass_ && !log_.ran_out_of_time; log_.steps.push_back(step_)) {
      pass_ = next_pass_;
      fly(*pass_);
      choose(planner);
    }
    pass_.reset();
    start_s_.reset();
  }

  void fly(const plan::ScanPass& pass) {
    constexpr int kMostBarred = 10;
    PathFollower& controller = *flyer_.controller;
    const double length_m = plan::length_m(pass.path_m);
    const double lead_s = 0.6 + (camera_.is_whole_flight ? kChoiceS : 0);
    const double spare_m = pass.ends_at_rest ? 0.06 : std::min(lead_s * pass.speed_mps + 0.06, length_m / 2);
    double due_s = team_.now_s() + 3 * length_m / pass.speed_mps + 10;
    controller.follow(pass.path_m, pass.speed_mps);
    face(yaw_along(pass, kAimLagS * pass.speed_mps));
    do {
      if (team_.now_s() > due_s) throw Abort{Ending::blocked, "the camera drone could not get along its pass"};
      log_.ran_out_of_time = log_.scanning_s + kControlPeriodS > setup_.options.max_time_s + 1e-6;
      if (log_.ran_out_of_time) return;
      crew_.step();
      due_s += controller.is_waiting() ? kControlPeriodS : 0;
      if (!manoeuvres_.is_barred(flyer_)) continue;
      if (++barred_ == kMostBarred) throw Abort{Ending::blocked, "the camera drone keeps finding its passes barred"};
      pass_.reset();
      return manoeuvres_.hover(flyer_);
    } while (controller.progress_m() < length_m - spare_m);
    barred_ = 0;
  }

  const plan::ScanSetup& setup_;
  Team& team_;
  const StereoCamera& camera_;
  bool corrects_;
  Crew crew_;
  Flyer& flyer_;
  LiveModel model_;
  std::optional<Pose> site_from_map_;
  std::optional<double> start_s_;  // While it scans.
  std::optional<plan::ScanPass> pass_, next_pass_;
  CoverageStep step_;
  int barred_ = 0;
  ScanLog log_;
  Manoeuvres manoeuvres_;  // Last, so that its thinking ends first.
};

}  // namespace

std::vector<std::string> warnings_of(const ScanLog& log) {
  std::vector<std::string> warnings;
  if (log.ran_out_of_time) warnings.emplace_back("the flight was ended at its time limit");
  if (const std::size_t tracked = log.model.trajectory.size(); tracked < log.frame_times_s.size())
    warnings.push_back(fmt::format("SLAM was lost in {} frames", log.frame_times_s.size() - tracked));
  if (log.maps > 1)
    warnings.push_back(fmt::format(
        "the model has {} parts that SLAM could not join; each is placed by the drone's own poses", log.maps));
  return warnings;
}

ScanLog fly_scan(const FlightSetup& flight, const plan::ScanSetup& setup, const plan::ScanStart& start, Team& team,
                 const StereoCamera& camera, const kernels::Backend& backend, std::uint64_t seed) {
  return ScanFlight(flight, setup, team, camera, backend, seed).run(start);
}

}  // namespace vestige::flight
