#include "host/flight/scan_flight.h"

#include "host/slam/system.h"
#include "host/slam/trajectory_error.h"
#include "kernels/runtime/parallel.h"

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

class ScanFlight {
 public:
  ScanFlight(const FlightSetup& flight, const plan::ScanSetup& setup, Team& team, const StereoSource& camera,
             const kernels::Backend& backend, std::uint64_t seed)
      : setup_(setup),
        team_(team),
        camera_(camera),
        crew_(flight, false, team, backend, seed),
        flyer_(crew_.flyers().front()),
        slam_(setup.rig(), setup.options.slam, backend, seed) {}

  ScanLog run(const plan::ScanStart& start) {
    try {
      get_ready(start.yaw_rad);
      for (std::optional<plan::ScanPass> pass = start.planner->next(progress()); pass && !log_.ran_out_of_time;) {
        fly(*pass);
        const plan::ScanProgress now = progress();
        log_.steps.push_back({log_.duration_s, pass->segment, setup_.points_by_segment(now.model.points)});
        pass = start.planner->next(now);
      }
    } catch (const Abort& abort) {
      log_.trouble = abort.reason;
    }
    crew_.stand_down();
    track_waiting_frame();
    slam_.refine();
    log_.model = placed_model();
    if (log_.maps == 0 && log_.trouble.empty()) log_.trouble = slam_.trouble();
    log_.frames = believed_poses_.size();
    return std::move(log_);
  }

 private:
  [[nodiscard]] double yaw_rad() const {
    return Aim::along(flyer_.navigator.site_from_payload().linear().col(2)).yaw_rad;
  }

  void face(double yaw_rad) {
    constexpr double kFarM = 1000;
    flyer_.aim_m = flyer_.navigator.position_m() + kFarM * Vector3(std::cos(yaw_rad), std::sin(yaw_rad), 0);
  }

  void get_ready(double first_yaw_rad) {
    constexpr double kLongestS = 30;
    crew_.prepare();
    flyer_.vehicle.take_control(0);
    const double due_s = team_.now_s() + kLongestS;
    while (!flyer_.gimbal || std::abs(LevelPose::wrapped(yaw_rad() - first_yaw_rad)) > radians(1)) {
      if (team_.now_s() > due_s)
        throw Abort{Ending::refused, "the camera drone did not turn to the target under our control"};
      face(first_yaw_rad);
      crew_.step();
    }
    start_s_ = team_.now_s();
    observe();
  }

  void track_waiting_frame() {
    if (waiting_) slam_.track(waiting_s_, std::exchange(waiting_, nullptr));
  }

  /// One pair is described while the one before is tracked.
  void observe() {
    log_.duration_s = team_.now_s() - start_s_;
    log_.trajectory_m.push_back(flyer_.navigator.position_m());
    log_.yaws_rad.push_back(yaw_rad());
    const std::optional<StereoShot> shot = camera_();
    if (!shot) return;
    believed_poses_.push_back(setup_.left_camera_at(log_.trajectory_m.back(), yaw_rad()));
    StereoFeatures features;
    kernels::parallel_each(2, [&](std::size_t task) {
      if (task == 0) track_waiting_frame();
      if (task == 1) features = slam_.describe(shot->left, shot->right);
    });
    waiting_ = std::move(features);
    waiting_s_ = log_.duration_s;
  }

  void fly(const plan::ScanPass& pass) {
    constexpr double kAimLagS = 0.5;
    const double length_m = plan::length_m(pass.path_m);
    const double spare_m = pass.ends_at_rest ? 0.06 : std::min(0.6 * pass.speed_mps + 0.06, length_m / 2);
    const double due_s = team_.now_s() + 3 * length_m / pass.speed_mps + 10;
    flyer_.controller.follow(pass.path_m, pass.speed_mps);
    do {
      if (team_.now_s() > due_s) throw Abort{Ending::blocked, "the camera drone could not get along its pass"};
      log_.ran_out_of_time = log_.duration_s + kControlPeriodS > setup_.options.max_time_s + 1e-6;
      if (log_.ran_out_of_time) return;
      face(yaw_along(pass, flyer_.controller.progress_m() + kAimLagS * pass.speed_mps));
      crew_.step();
      observe();
    } while (flyer_.controller.progress_m() < length_m - spare_m);
  }

  SlamMap placed_model() {
    SlamMap model;
    const std::vector<SlamMap> maps = slam::by_size(slam_.maps());
    log_.maps = maps.size();
    for (const SlamMap& map : maps) {
      std::vector<Pose> in_map;
      std::vector<Pose> in_site;
      for (const TimedPose& one : map.trajectory) {
        in_map.push_back(one.map_from_camera);
        in_site.push_back(believed_poses_[one.frame]);
      }
      const Pose site_from_map = slam::align_trajectories(in_map, in_site, setup_.distance_m);
      for (const TimedPose& one : map.trajectory)
        model.trajectory.push_back({one.time_s, site_from_map * one.map_from_camera, one.frame});
      for (SlamPoint point : map.points) {
        point.position_m = site_from_map * point.position_m;
        point.to_cameras = site_from_map.linear() * point.to_cameras;
        model.points.push_back(point);
      }
      model.keyframes.insert(model.keyframes.end(), map.keyframes.begin(), map.keyframes.end());
      model.loops.insert(model.loops.end(), map.loops.begin(), map.loops.end());
    }
    std::ranges::sort(model.trajectory, {}, &TimedPose::frame);
    return model;
  }

  plan::ScanProgress progress() {
    track_waiting_frame();
    return {placed_model(), flyer_.navigator.position_m(), flyer_.navigator.velocity_mps(), yaw_rad()};
  }

  const plan::ScanSetup& setup_;
  Team& team_;
  const StereoSource& camera_;
  Crew crew_;
  Flyer& flyer_;
  slam::System slam_;
  StereoFeatures waiting_;
  double waiting_s_ = 0, start_s_ = 0;
  std::vector<Pose> believed_poses_;
  ScanLog log_;
};

}  // namespace

ScanLog fly_scan(const FlightSetup& flight, const plan::ScanSetup& setup, const plan::ScanStart& start, Team& team,
                 const StereoSource& camera, const kernels::Backend& backend, std::uint64_t seed) {
  return ScanFlight(flight, setup, team, camera, backend, seed).run(start);
}

}  // namespace vestige::flight
