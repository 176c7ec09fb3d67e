#include "host/flight/unknown_site.h"

#include <fmt/core.h>

#include "host/base/require.h"
#include "host/flight/explore_flight.h"
#include "host/flight/sortie.h"
#include "host/plan/coverage/next_pass.h"

namespace vestige {
namespace flight {
namespace {

void fly_exploration(const UnknownScene& scene, const FlightSetup& setup, Team& team, const FlightOptions& options,
                     const kernels::Backend& backend, std::uint64_t seed, UnknownSiteFlight& flight) {
  constexpr double kMostOfIt = 0.95;
  FlyReport& report = flight.report;
  const auto keep = [&](Photo photo) {
    FlownPhoto& flown =
        report.photos.emplace_back(FlownPhoto{photo.file,
                                              photo.name_in_camera,
                                              Eigen::Translation3d(scene.origin_m) * photo.world_from_camera,
                                              {},
                                              1,
                                              0,
                                              photo.number});
    options.on_photo ? options.on_photo(flown, std::move(photo))
                     : flight.plain_photos.push_back(std::move(photo.image));
  };
  ExploreLog log = explore(scene, setup, team, backend, seed, keep);
  for (std::size_t i = scene.solid.size(); i < log.solid.size(); ++i)
    flight.found.points_m.emplace_back(map::center_of({log.solid[i].x, log.solid[i].y, log.solid[i].z}, scene.voxel_m) +
                                       scene.origin_m);
  report.coverage = log.coverage;
  take_log(std::move(log), scene.origin_m, flight);
  report.photos_planned = static_cast<int>(report.photos.size());
  if (report.ending == Ending::done && report.photos.empty())
    report.shortfalls.emplace_back("the drone found no place from which to photograph the target");
  if (!report.photos.empty() && report.coverage < kMostOfIt)
    report.warnings.push_back(fmt::format("the photos show {:.0f}% of the target; the rest is hidden, or out of reach",
                                          100 * report.coverage.value()));
}

/// At the planned distance from the box, on the side of the drone's start.
plan::ScanStart start_near(const UnknownScene& scene, const plan::ScanSetup& setup, const kernels::Backend& backend) {
  const Box& box = scene.target.box;
  Vector3 away = box.world_from_box().inverse() * scene.start.position_m;
  away.z() = 0;
  away = away.isZero() ? Vector3(-Vector3::UnitX()) : away.normalized();
  Vector3 in_box_m = Vector3::Zero();
  while (Bounds(-box.size_m / 2, box.size_m / 2).exteriorDistance(in_box_m) < setup.distance_m)
    in_box_m += 0.01 * setup.distance_m * away;
  Vector3 at_m = box.world_from_box() * in_box_m;
  at_m.z() = setup.low_m;
  return {plan::plan_by_gain(setup, scene.airspace.value(), backend), scene.airspace.value().at_allowed_height(at_m)};
}

ScanLog fly_coverage(const UnknownScene& scene, const FlightSetup& flight_setup, const StereoMount& mount, Team& team,
                     const kernels::Backend& backend, std::uint64_t seed, UnknownSiteFlight& flight) {
  const plan::ScanSetup setup(scanning_with(scene.options.scanning.value(), mount), scene.target, scene.limits.drone);
  const auto take = [&mount, taken_s = -double{INFINITY}](const Flyer& flyer) mutable -> std::optional<ComingShot> {
    if (!flyer.frame || flyer.frame->time_s <= taken_s) return std::nullopt;
    taken_s = flyer.frame->time_s;
    return ComingShot{taken_s, flyer.navigator.history().at(taken_s, false) * mount.body_from_left,
                      [read = flyer.frame->read_pair] {
                        auto [left, right] = read();
                        return StereoShot{std::move(left), std::move(right)};
                      }};
  };
  ScanLog log = fly_scan(flight_setup, setup, start_near(scene, setup, backend), team,
                         {mount.rig, take, mount.body_from_left, true}, backend, seed);
  std::erase_if(log.model.points, [&](const SlamPoint& point) { return !setup.is_of_model(point); });
  flight.model = log.model;
  for (SlamPoint& point : flight.model.points) point.position_m += scene.origin_m;
  for (TimedPose& one : flight.model.trajectory) one.map_from_camera.pretranslate(scene.origin_m);
  take_log(log, scene.origin_m, flight);
  FlyReport& report = flight.report;
  report.model_points = log.model.points.size();
  if (log.ending == Ending::done && (log.model.points.empty() || log.steps.empty()))
    report.shortfalls.push_back(
        "the flight made no model: " +
        (log.trouble.empty() ? "the camera found nothing to follow near the box's side" : log.trouble));
  std::ranges::copy(warnings_of(log), std::back_inserter(report.warnings));
  return log;
}

}  // namespace

ScanningOptions scanning_with(ScanningOptions options, const StereoMount& mount) {
  const Lens& lens = mount.rig.left;
  const Aim aim = Aim::along(mount.body_from_left.linear().col(2));
  require(std::abs(aim.yaw_rad) < radians(10), "the stereo camera of a coverage flight must look ahead");
  options.camera = {lens.width, lens.height, 2 * std::atan(lens.width / (2 * lens.focal_px.x()))};
  options.pitch_rad = aim.pitch_rad;
  options.baseline_m = mount.rig.right_from_left.translation().norm();
  return options;
}

UnknownSiteFlight fly_unknown(const UnknownScene& scene, const FlightSetup& setup, Team& team,
                              const FlightOptions& options, const Job& job, ScanLog* scan) {
  const kernels::Backend& backend = job.backend();
  const RangeSensor* sensor =
      options.range_sensors[0] != nullptr ? options.range_sensors[0] : team.range_sensor(Role::camera);
  const std::optional<StereoMount> mount = sensor != nullptr ? sensor->stereo() : std::nullopt;
  require(scene.options.scanning ? mount.has_value() : sensor != nullptr && sensor->kind() != "lidar",
          scene.options.scanning ? "a coverage flight needs a stereo camera on the drone's body, as its `sensors`"
                                 : "an exploration needs a depth or stereo camera, as its `sensors`");
  require(!scene.options.scanning || scene.options.assumes_free || team.is_simulated(),
          "a coverage flight goes sideways, where its camera does not look; give `assumes_free` if the air is free "
          "within twice the `distance_m` of the box, and on the way there");
  const Job flying(job.context(), Job::kToItsEnd);  // Cancelling ends it as an interrupt does, in a hold.
  UnknownSiteFlight flight{{{.simulated = team.is_simulated(), .device = backend.kind}}};
  if (!scene.options.scanning) {
    fly_exploration(scene, setup, team, options, backend, job.seed(), flight);
    return flight;
  }
  ScanLog log = fly_coverage(scene, setup, mount.value(), team, backend, job.seed(), flight);
  if (scan != nullptr) *scan = std::move(log);
  return flight;
}

}  // namespace flight

UnknownSiteFlight fly_unknown_site(const UnknownSiteOptions& options, Team& team, const FlightOptions& flight,
                                   const Context& context) {
  const Job job(context);
  const flight::UnknownScene scene(options, flight, job);
  return flight::fly_unknown(scene, scene.setup_for(flight, team.is_simulated(), job), team, flight, job);
}

}  // namespace vestige
