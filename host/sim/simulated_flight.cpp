#include "host/sim/simulated_flight.h"

#include "host/base/require.h"

namespace vestige {
namespace sim {
namespace {

FlightTruth judged(const Truth& truth, const flight::FlightScene& scene, const FlyReport& report) {
  FlightTruth result = truth;
  const auto widen = [](double& worst_m, const Vector3& miss_m) { worst_m = std::max(worst_m, miss_m.norm()); };
  // The lights follow the first plain photo.
  int light = std::max(0, report.photos_before - (scene.plan.plain_photos ? 1 : 0));
  for (std::size_t i = 0; i < report.photos.size(); ++i) {
    const FlownPhoto& photo = report.photos[i];
    widen(result.worst_pose_error_m,
          photo.world_from_camera.translation() - scene.origin_m - truth.photo_poses[i].translation());
    if (!photo.lamp_m) continue;
    widen(result.worst_pose_error_m, *photo.lamp_m - scene.origin_m - truth.photo_lamps_m[i]);
    widen(result.worst_light_miss_m, scene.plan.lamp.value().legs[light++].path_m.back() - truth.photo_lamps_m[i]);
  }
  return result;
}

SimulatedFlight fly_by(locate::LocatorMap* laser_map, const flight::FlightScene& scene, const geometry::World& world,
                       const FlightOptions& options, const SimulatorOptions& simulator_options, const Job& job) {
  SimulatorSetup setup = setup_for(scene.plan, simulator_options.disturbances, laser_map != nullptr);
  const int width = simulator_options.photo_width_px.value_or(setup.camera.width);
  setup.camera.height = std::max(1, setup.camera.height * width / setup.camera.width);
  setup.camera.width = width;
  for (std::size_t i = 0; i < options.starts.size(); ++i)
    setup.starts_m.at(i) = options.starts[i].position_m - scene.origin_m;
  Simulator simulator(world, setup, job.seed());
  SimulatedFlight flown{flight::fly_sortie(scene, simulator, locating_for(setup, laser_map), options, job),
                        simulator.truth(), nullptr, scene.origin_m, laser_map != nullptr};
  flown.report.truth = judged(flown.truth, scene, flown.report);
  std::ranges::copy(mishaps_in(flown.truth, scene.plan.drone.radius_m), std::back_inserter(flown.report.shortfalls));
  return flown;
}

}  // namespace

void check_simulator(const SimulatorOptions& simulator) {
  require_within(simulator.disturbances.gust_mps2, 0, 2, "`gust_mps2`");
  require_within(simulator.disturbances.pose_noise_m, 0, 0.5, "`pose_noise_m`");
  if (simulator.photo_width_px) require_within(*simulator.photo_width_px, 16, 8192, "`photo_width_px`");
}

std::shared_ptr<const geometry::World> world_for(const flight::FlightScene& scene, const Site& site,
                                                 const SimulatorOptions& simulator) {
  return simulator.world.triangles.empty() ? site::world_of(site.geometry(), scene.model)
                                           : site::world_of(simulator.world, scene.origin_m);
}

SimulatedFlight simulate_sortie(const flight::FlightScene& scene, std::shared_ptr<const geometry::World> world,
                                const FlightOptions& options, const SimulatorOptions& simulator, const Job& job) {
  SimulatedFlight flown = fly_by(scene.laser_map.get(), scene, *world, options, simulator, job);
  if (flown.report.ending == Ending::not_ready && !options.locate) {
    const std::string warning =
        "a laser finds no place here, so the drones were given one, as from GPS: " + flown.report.reason;
    flown = fly_by(nullptr, scene, *world, options, simulator, job);
    flown.report.warnings.push_back(warning);
  }
  flown.world = std::move(world);
  return flown;
}

SimulatedFlight simulate_flight(const Site& site, const FlightPlan& plan, const FlightOptions& options,
                                const SimulatorOptions& simulator, const Job& job) {
  check_simulator(simulator);
  std::vector<std::string> warnings;
  FlightPlan chosen = flight::chosen_plan(plan, options, warnings);
  require_within(chosen.camera.width, 16, 100'000, "the width of the plan's camera");
  const flight::FlightScene scene(site, std::move(chosen), options, job);
  scene.check_stops();
  SimulatedFlight flown = simulate_sortie(scene, world_for(scene, site, simulator), options, simulator, job);
  flown.report.warnings.insert(flown.report.warnings.begin(), warnings.begin(), warnings.end());
  return flown;
}

}  // namespace sim

Flight simulate_flight(const Site& site, const FlightPlan& plan, const FlightOptions& options,
                       const SimulatorOptions& simulator, const Context& context) {
  return sim::simulate_flight(site, plan, options, simulator, Job(context));
}

}  // namespace vestige
