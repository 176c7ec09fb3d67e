#include "host/sim/unknown_site.h"

#include "host/base/require.h"
#include "host/flight/stereo_ranges.h"
#include "host/flight/unknown_site.h"
#include "host/geometry/cloud.h"
#include "host/sim/coverage_flight.h"
#include "host/sim/judge.h"
#include "host/sim/simulated_flight.h"

namespace vestige {
namespace sim {
namespace {

/// It is fixed to the body, and so leans with it. It does not show people.
class SimStereoCamera final : public LateSensor {
 public:
  /// `video` is about `video_origin_m`, in the drone's frame.
  SimStereoCamera(const plan::ScanSetup& setup, VideoScene video, const Vector3& video_origin_m, std::uint64_t seed)
      : options_(setup.options),
        mount_{setup.rig(), setup.left_camera_at(Vector3::Zero(), 0)},
        ranger_(mount_, false),
        video_(std::move(video)),
        video_origin_m_(video_origin_m),
        seed_(seed) {}

  void watch(double now_s, const SimDrone& drone) {
    const std::size_t number = true_cameras.size();
    if (now_s + 1e-6 < static_cast<double>(number) / options_.rate_hz) return;
    const Pose left = Eigen::Translation3d(-video_origin_m_) * drone.world_from_body() * mount_.body_from_left;
    true_cameras.emplace_back(now_s, left);
    // Both SLAM and the lookout read it.
    const auto pair =
        std::async(std::launch::deferred, [this, left, number] {
          return std::array{video_.render(options_.camera, left, kernels::Random(seed_, 2 * number).bits()),
                            video_.render(options_.camera, left * mount_.rig.right_from_left.inverse(),
                                          kernels::Random(seed_, 2 * number + 1).bits())};
        }).share();
    send(ranger_.frame_of(now_s, [pair] { return pair.get(); }));
  }

  [[nodiscard]] std::string kind() const override { return "stereo camera"; }
  [[nodiscard]] std::optional<StereoMount> stereo() const override { return mount_; }

  std::vector<std::pair<double, Pose>> true_cameras;  ///< In the video's frame.

 private:
  ScanningOptions options_;
  StereoMount mount_;
  flight::StereoRanges ranger_;
  VideoScene video_;
  Vector3 video_origin_m_;
  std::uint64_t seed_;
};

/// Judged on the world's own surface in the box, as `plan coverage` is.
SimulatedUnknownFlight cover(const flight::UnknownScene& scene, const flight::FlightSetup& flight_setup,
                             Simulator& simulator, FlightOptions options, const SimulatorOptions& truth,
                             bool is_the_cylinder, const Job& job) {
  PhotoTarget wanted{TargetKind::surface, scene.target.box};
  wanted.box.center_m += scene.origin_m;
  VehicleOptions vehicle = scene.options.vehicle;
  vehicle.fence = {};
  const auto planning =
      plan_orbit(Site::from_mesh(truth.world), {wanted, {.vehicle = vehicle}, scene.options.scanning.value()}, job);
  if (!planning->result.refusal.empty())
    throw InputError("the simulator cannot judge this flight: " + planning->result.refusal);
  const Vector3 judge_origin_m = planning->model->origin_m(), shift_m = scene.origin_m - judge_origin_m;
  const ModelScene judged_scene{*planning->world,
                                planning->target,
                                planning->airspace.value(),
                                planning->sightlines.value(),
                                judge_origin_m,
                                {},
                                scene.limits.drone,
                                {},
                                is_the_cylinder};
  const plan::ScanSetup setup(scene.options.scanning.value(), scene.target, scene.limits.drone);
  const plan::ScanSetup judged_setup(scene.options.scanning.value(), scene.target.moved_by(shift_m),
                                     scene.limits.drone);
  SimStereoCamera camera(
      setup, video_scene(judged_scene, judged_setup, Aim::along(-scene.start.position_m).yaw_rad, job.seed()), -shift_m,
      job.seed());
  simulator.on_step = [&](const SimDrone& drone) { camera.watch(simulator.now_s(), drone); };
  options.range_sensors[0] = &camera;
  flight::FlightSetup with_camera = flight_setup;
  with_camera.range_sensors = options.range_sensors;
  flight::ScanLog log;
  SimulatedUnknownFlight flown{flight::fly_unknown(scene, with_camera, simulator, options, job, &log)};
  simulator.on_step = nullptr;
  if (log.model.points.empty()) return flown;
  ModelFlight& judged = flown.judged;
  judged.model = log.model;
  for (SlamPoint& point : judged.model.points) point.position_m += shift_m;
  for (TimedPose& one : judged.model.trajectory) one.map_from_camera.pretranslate(shift_m);
  for (const double time_s : log.frame_times_s)
    judged.true_cameras.push_back(
        *std::ranges::lower_bound(camera.true_cameras, time_s, {}, &std::pair<double, Pose>::first));
  judge_model(judged_scene, judged_setup, log, job.backend(), judged);
  std::ranges::copy(judged.report.shortfalls, std::back_inserter(flown.report.shortfalls));
  return flown;
}

}  // namespace

SimulatedUnknownFlight simulate_unknown(const UnknownSiteOptions& options, const FlightOptions& flight,
                                        const SimulatorOptions& truth, const Job& job, bool is_the_cylinder) {
  check_simulator(truth);
  require(!truth.world.triangles.empty(), "the simulator needs a `world` for a flight without a site");
  require(
      truth.sensor.value_or(SimulatedSensor::depth) == SimulatedSensor::depth && !(options.scanning && truth.sensor),
      "a simulated exploration has a depth camera, and a coverage flight a stereo camera; leave out `sensors`");
  require(!options.scanning || truth.walkers.empty(), "the simulated stereo camera does not show `walkers`");
  const flight::UnknownScene scene(options, flight, job);
  const auto world = site::world_of(truth.world, scene.origin_m);
  const Vector3& start_m = scene.start.position_m;
  SimulatorSetup setup{options.views.camera, options.vehicle.radius_m, {start_m, start_m}, truth.disturbances};
  equip(setup, truth, scene.origin_m);
  setup.sensor.kind = options.scanning ? SimulatedSensor::none : SimulatedSensor::depth;
  setup.sensor.depth = options.sensor;
  setup.yaw_rad = scene.start.yaw_rad.value_or(Aim::along(-start_m).yaw_rad);
  Simulator simulator(*world, setup, job.seed());
  flight::FlightSetup flight_setup = scene.setup_for(flight, true, job);
  flight_setup.locating[0].origin_m.setZero();  // Its drone tells its pose about the scene's origin.
  SimulatedUnknownFlight flown =
      options.scanning ? cover(scene, flight_setup, simulator, flight, truth, is_the_cylinder, job)
                       : SimulatedUnknownFlight{flight::fly_unknown(scene, flight_setup, simulator, flight, job)};
  FlightTruth& result = flown.report.truth.emplace(simulator.truth());
  result.coverage = options.scanning
                        ? flown.judged.report.completeness
                        : true_coverage(*world, scene.target, options.views, simulator.truth().photo_poses);
  std::ranges::copy(mishaps_in(result, options.vehicle.radius_m), std::back_inserter(flown.report.shortfalls));
  return flown;
}

}  // namespace sim

UnknownSiteFlight simulate_unknown_site(const UnknownSiteOptions& options, const FlightOptions& flight,
                                        const SimulatorOptions& simulator, const Context& context) {
  return sim::simulate_unknown(options, flight, simulator, Job(context));
}

}  // namespace vestige
