#include "host/sim/model_flight.h"

#include <fmt/core.h>

#include <numeric>

#include "host/geometry/cloud.h"
#include "host/geometry/se3.h"
#include "host/map/voxelize.h"
#include "host/plan/coverage/next_pass.h"
#include "host/plan/coverage/orbits.h"
#include "host/plan/view/exact_rays.h"
#include "host/plan/view/view_search.h"
#include "host/sim/cylinder.h"
#include "host/sim/simulator.h"
#include "host/slam/trajectory_error.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::sim {
namespace {

/// Returns the motion that fits the trajectory to the truth.
Pose judge_track(const plan::ScanSetup& setup, ModelFlight& flight) {
  CoverageReport& report = flight.report;
  std::vector<Pose> estimates;
  std::vector<Pose> truths;
  for (const TimedPose& one : flight.model.trajectory) {
    estimates.push_back(one.map_from_camera);
    truths.push_back(flight.true_cameras[one.frame].second);
  }
  report.track_rms_m = slam::compare_trajectories(estimates, truths).error.rms_m;
  for (const auto& [frame, earlier_frame, earlier_from_camera] : flight.model.loops) {
    const Pose misfit =
        flight.true_cameras[frame].second.inverse() * flight.true_cameras[earlier_frame].second * earlier_from_camera;
    if (misfit.translation().norm() > 0.1 * setup.distance_m || geometry::rotation_angle(misfit) > radians(5))
      ++report.false_loops;
  }
  Pose truth_from_model = slam::align_trajectories(estimates, truths, setup.distance_m);
  report.misplacement_m = (truth_from_model * setup.volume.box.center_m - setup.volume.box.center_m).norm();
  return truth_from_model;
}

/// The discs of a scan or a map lie over each other, and a camera sees only the foremost.
Vector3 in_sight_m(const Surfel& surfel, const geometry::World& world) {
  const double reach_m = 2 * surfel.radius_m;
  const std::optional<geometry::Hit> hit = world.trace(surfel.position_m + reach_m * surfel.normal, -surfel.normal);
  return hit && hit->distance_m < 2 * reach_m ? hit->position_m : surfel.position_m;
}

void judge_shape(const ModelScene& scene, const plan::ScanSetup& setup, const Pose& truth_from_model,
                 bool ran_out_of_time, const kernels::Backend& backend, ModelFlight& flight) {
  CoverageReport& report = flight.report;
  const std::vector<SlamPoint>& points = flight.model.points;
  kernels::Points points_m;
  std::vector<double> errors_m(points.size());
  for (const SlamPoint& point : points) points_m.push_back(kernels::to_float3(truth_from_model * point.position_m));
  kernels::parallel_chunks(points.size(), 256, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i)
      errors_m[i] = scene.world.distance_m(kernels::to_vector(points_m[i]), 10 * setup.distance_m);
  });
  std::ranges::sort(errors_m);
  report.mean_error_m = std::reduce(errors_m.begin(), errors_m.end()) / static_cast<double>(errors_m.size());
  report.median_error_m = errors_m[errors_m.size() / 2];
  report.p95_error_m = errors_m[errors_m.size() * 95 / 100];
  kernels::Points surface_m;
  for (const Surfel& surfel : scene.target.surface)
    surface_m.push_back(kernels::to_float3(in_sight_m(surfel, scene.world)));
  kernels::Neighbours nearest;
  const double gap_m = 5 * setup.detail_m;
  backend.point_index(points_m)->find_nearest(surface_m, 1, static_cast<float>(gap_m), nearest);
  for (std::size_t i = 0; i < surface_m.size(); ++i) {
    flight.is_covered.push_back(nearest.index[i] >= 0 &&
                                nearest.squared_distance_m2[i] <= setup.detail_m * setup.detail_m);
    if (!flight.is_covered.back()) flight.missed_m.push_back(kernels::to_vector(surface_m[i]));
  }
  const double bare =
      static_cast<double>(std::ranges::count(nearest.index, -1)) / static_cast<double>(surface_m.size());
  // The other methods fly what they are told to, whatever that covers.
  if (bare > 0.5 && setup.options.method == CoverageMethod::gain && !ran_out_of_time)
    report.shortfalls.push_back(fmt::format("{:.0f}% of the target has no point within {:.2f} m", 100 * bare, gap_m));
  report.completeness = 1 - static_cast<double>(flight.missed_m.size()) / static_cast<double>(surface_m.size());
}

/// By one image in each second. Nothing can be modelled of what no image faces.
void judge_sight(const ModelScene& scene, const plan::ScanSetup& setup, ModelFlight& flight) {
  flight.was_faced.assign(scene.target.surface.size(), false);
  double due_s = -INFINITY;
  for (const auto& [time_s, pose] : flight.true_cameras) {
    if (time_s < due_s) continue;
    due_s = time_s + 1 - 1e-6;
    const plan::Shown shown = plan::points_shown(scene.target.surface, pose, {.camera = setup.options.camera},
                                                 plan::visibility_in(scene.world));
    for (std::size_t i = 0; i < shown.size(); ++i) flight.was_faced[i] = flight.was_faced[i] || shown[i];
  }
  double faced = 0, covered = 0;
  for (std::size_t i = 0; i < flight.was_faced.size(); ++i) {
    faced += flight.was_faced[i] ? 1 : 0;
    covered += flight.was_faced[i] && flight.is_covered[i] ? 1 : 0;
  }
  flight.report.faced = faced / static_cast<double>(flight.was_faced.size());
  flight.report.faced_completeness = covered / std::max(faced, 1.0);
}

/// A stop wherever the drone has gone half its distance from the target, or turned by a quarter of the image.
Route route_of(const flight::ScanLog& log, const plan::ScanSetup& setup, const ModelScene& scene) {
  const plan::Airspace& airspace = scene.airspace;
  Route route;
  Vector3 last_m = scene.start_m;
  double last_yaw_rad = 0;
  for (std::size_t i = 0; i < log.trajectory_m.size(); ++i) {
    const Vector3& at_m = log.trajectory_m[i];
    const bool is_due =
        route.legs.empty() || (at_m - last_m).norm() > setup.distance_m / 2 ||
        std::abs(LevelPose::wrapped(log.yaws_rad[i] - last_yaw_rad)) > setup.options.camera.horizontal_fov_rad / 4;
    if (!is_due || !airspace.is_clear(at_m)) continue;
    std::optional<plan::Path> way_m = airspace.find_path(last_m, at_m);
    if (!way_m) continue;
    const Vector3 ahead = setup.left_camera_at(at_m, log.yaws_rad[i]).linear().col(2);
    route.legs.push_back({std::move(*way_m), true, at_m + ahead * setup.distance_m});
    last_m = at_m;
    last_yaw_rad = log.yaws_rad[i];
  }
  if (!route.legs.empty())
    route.way_home = {airspace.find_path(last_m, route.start_m()).value_or(plan::Path{last_m}), true,
                      route.legs.back().aim_m};
  return route;
}

}  // namespace

VideoScene video_scene(const ModelScene& scene, const plan::ScanSetup& setup, double start_yaw_rad,
                       std::uint64_t seed) {
  const Bounds box_m = plan::extent_of(scene.target.box);
  const double bearing_rad = start_yaw_rad + radians(135);
  VideoLook look{Texture(setup.options.pattern, seed), kCylinderTexelM * setup.distance_m,
                 Vector3(std::cos(bearing_rad), std::sin(bearing_rad), std::tan(radians(40))).normalized(),
                 geometry::grown(box_m, setup.distance_m)};
  if (scene.is_the_cylinder) {
    look.texel_m = kCylinderTexelM;
    look.wrapping = [origin_m = scene.origin_m](const Corners& corners_m) {
      return wrap_round_cylinder({corners_m[0] + origin_m, corners_m[1] + origin_m, corners_m[2] + origin_m});
    };
  }
  const Bounds shown_m = geometry::grown(box_m, 6 * setup.distance_m);
  const Mesh& mesh = scene.world.mesh();
  const bool is_all_shown =
      std::ranges::all_of(mesh.vertices_m, [&](const Vector3& at_m) { return shown_m.contains(at_m); });
  return {is_all_shown ? mesh : map::clipped(mesh, shown_m), std::move(look)};
}

void judge_model(const ModelScene& scene, const plan::ScanSetup& setup, const flight::ScanLog& log,
                 const kernels::Backend& backend, ModelFlight& flight) {
  CoverageReport& report = flight.report;
  report.flight_time_s = log.scanning_s;
  report.frames = log.frame_times_s.size();
  report.tracked = flight.model.trajectory.size();
  report.keyframes = flight.model.keyframes.size();
  report.loops = flight.model.loops.size();
  report.points = flight.model.points.size();
  report.steps = log.steps;
  judge_shape(scene, setup, judge_track(setup, flight), log.ran_out_of_time, backend, flight);
  judge_sight(scene, setup, flight);
  if (report.false_loops > 0) report.shortfalls.emplace_back("SLAM closed a false loop, so the model is bent");
}

ModelFlight fly_model(const ModelScene& scene, const ScanningOptions& options, const StereoObserver& on_shot,
                      const kernels::Backend& backend, std::uint64_t seed) {
  const plan::ScanSetup setup(options, scene.target, scene.drone);
  ModelFlight result{{.method = options.method,
                      .distance_m = setup.distance_m,
                      .detail_m = setup.detail_m,
                      .speed_mps = setup.speed_mps,
                      .device = backend.kind}};
  CoverageReport& report = result.report;
  const plan::ScanStart start =
      options.method == CoverageMethod::gain
          ? plan::start_by_gain(setup, scene.target, scene.airspace, scene.sightlines, backend)
          : plan::start_orbits(setup, scene.airspace);
  report.refusal = start.refusal;
  if (!start.planner) return result;
  const VideoScene video = video_scene(scene, setup, start.yaw_rad, seed);
  Simulator simulator(scene.world,
                      {options.camera, scene.drone.radius_m, {start.position_m, start.position_m}, scene.disturbances},
                      seed);
  std::optional<double> first_s;
  const auto take = [&](const flight::Flyer& flyer) -> std::optional<flight::ComingShot> {
    if (!first_s) first_s = simulator.now_s();
    const double time_s = simulator.now_s() - *first_s;
    const std::size_t frame = result.true_cameras.size();
    if (time_s + 1e-6 < static_cast<double>(frame) / options.rate_hz) return std::nullopt;
    const Pose drone = simulator.true_camera_pose();
    const Pose left = setup.left_camera_at(drone.translation(), Aim::along(drone.linear().col(2)).yaw_rad);
    result.true_cameras.emplace_back(time_s, left);
    flight::StereoShot shot;
    kernels::parallel_each(2, [&](std::size_t side) {
      const Pose pose = side == 0 ? left : left * setup.rig().right_from_left.inverse();
      (side == 0 ? shot.left : shot.right) =
          video.render(options.camera, pose, kernels::Random(seed, 2 * frame + side).bits());
    });
    if (frame == 0) result.first_image = shot.left;
    on_shot(setup.rig(), time_s, shot);
    const Aim aim = Aim::along(flyer.navigator.site_from_payload().linear().col(2));
    return flight::ComingShot{time_s, setup.left_camera_at(flyer.navigator.position_m(), aim.yaw_rad),
                              [shot] { return shot; }};
  };
  const FlightPlan limits{.camera = options.camera, .drone = scene.drone, .fence = scene.airspace.fence()};
  flight::ScanLog log =
      flight::fly_scan({limits, scene.airspace}, setup, start, simulator, {setup.rig(), take}, backend, seed);
  result.model = log.model;
  std::erase_if(result.model.points, [&](const SlamPoint& point) { return !setup.is_of_model(point); });
  if (result.model.points.empty()) {
    report.refusal =
        "the flight made no model: " + (log.trouble.empty() ? "no point lies near the target" : log.trouble);
    return result;
  }
  result.trajectory_m = simulator.truth().trajectories_m[0];
  result.route = route_of(log, setup, scene);
  report.length_m = plan::length_m(result.trajectory_m);
  report.min_clearance_m = simulator.truth().min_clearance_m;
  judge_model(scene, setup, log, backend, result);
  if (!log.trouble.empty()) report.shortfalls.push_back(log.trouble);
  std::ranges::copy(mishaps_in(simulator.truth(), scene.drone.radius_m), std::back_inserter(report.shortfalls));
  report.warnings = flight::warnings_of(log);
  return result;
}

}  // namespace vestige::sim
