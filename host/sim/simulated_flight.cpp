#include "host/sim/simulated_flight.h"

#include "host/base/require.h"

namespace vestige {
namespace sim {
namespace {

FlightTruth judged(const Truth& truth, const flight::NextSortie& sortie, const Vector3& origin_m,
                   const FlyReport& report) {
  FlightTruth result = truth;
  const auto widen = [](double& worst_m, const Vector3& miss_m) { worst_m = std::max(worst_m, miss_m.norm()); };
  // The lights follow the first plain photo.
  int light = std::max(0, report.photos_before - sortie.earlier_photos - (sortie.plan.plain_photos ? 1 : 0));
  for (std::size_t i = 0; i < report.photos.size(); ++i) {
    const FlownPhoto& photo = report.photos[i];
    widen(result.worst_pose_error_m,
          photo.world_from_camera.translation() - origin_m - truth.photo_poses[i].translation());
    if (!photo.lamp_m) continue;
    widen(result.worst_pose_error_m, *photo.lamp_m - origin_m - truth.photo_lamps_m[i]);
    widen(result.worst_light_miss_m, sortie.plan.lamp.value().legs[light++].path_m.back() - truth.photo_lamps_m[i]);
  }
  return result;
}

SimulatedFlight fly_by(locate::LocatorMap* laser_map, const flight::FlightScene& scene, const geometry::World& world,
                       const FlightOptions& options, const SimulatorOptions& simulator_options, const Job& job) {
  const flight::NextSortie sortie(scene.plan, options.photos_before);
  SimulatorSetup setup = setup_for(sortie.plan, simulator_options.disturbances, laser_map != nullptr);
  setup.dims_lamp = simulator_options.dims_lamp;
  const int width = simulator_options.photo_width_px.value_or(setup.camera.width);
  setup.camera.height = std::max(1, setup.camera.height * width / setup.camera.width);
  setup.camera.width = width;
  for (std::size_t i = 0; i < options.starts.size(); ++i)
    setup.starts_m.at(i) = options.starts[i].position_m - scene.origin_m;
  Simulator simulator(world, setup, job.seed());
  SimulatedFlight flown{flight::fly_sortie(scene, simulator, locating_for(setup, laser_map), options, job),
                        simulator.truth(), nullptr, scene.origin_m, laser_map != nullptr};
  static_cast<FlightTruth&>(flown.truth) = judged(flown.truth, sortie, scene.origin_m, flown.report);
  return flown;
}

template <class T>
void append(std::vector<T>& whole, std::vector<T>& part) {
  std::ranges::move(part, std::back_inserter(whole));
}

void append(Truth& whole, Truth& part) {
  whole.min_clearance_m = std::min(whole.min_clearance_m, part.min_clearance_m);
  whole.min_separation_m = std::min(whole.min_separation_m, part.min_separation_m);
  whole.worst_pose_error_m = std::max(whole.worst_pose_error_m, part.worst_pose_error_m);
  whole.worst_light_miss_m = std::max(whole.worst_light_miss_m, part.worst_light_miss_m);
  whole.fov_intrusions += part.fov_intrusions;
  whole.downwash_entries += part.downwash_entries;
  whole.render_s += part.render_s;
  append(whole.photo_poses, part.photo_poses);
  append(whole.photo_lamps_m, part.photo_lamps_m);
  for (std::size_t role = 0; role < 2; ++role) append(whole.trajectories_m.at(role), part.trajectories_m.at(role));
}

/// Adds the next sortie.
void append(SimulatedFlight& whole, SimulatedFlight part, const FlightPlan& plan) {
  const double began_s = whole.trajectories[0].empty() ? 0 : whole.trajectories[0].back().first;
  for (std::size_t role = 0; role < 2; ++role) {
    for (const auto& [time_s, pose] : part.trajectories.at(role))
      whole.trajectories.at(role).emplace_back(began_s + time_s, pose);
  }
  FlyReport& report = whole.report;
  report.ending = part.report.ending;
  report.reason = part.report.reason;
  report.shortfalls = part.report.shortfalls;
  report.duration_s += part.report.duration_s;
  report.detours += part.report.detours;
  append(report.photos, part.report.photos);
  append(report.warnings, part.report.warnings);
  append(whole.truth, part.truth);
  append(whole.plain_photos, part.plain_photos);
  if (part.tours.empty()) return;
  const std::size_t tour = part.tours.size() - 1;
  whole.tours.resize(std::max(whole.tours.size(), tour + 1));
  append(whole.tours[tour].photos, part.tours[tour].photos);
  whole.tours[tour].lamps = flight::lamp_log_of(plan, report.photos, static_cast<int>(tour));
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

SimulatedFlight simulate_sorties(const flight::FlightScene& scene, std::shared_ptr<const geometry::World> world,
                                 const FlightOptions& options, const SimulatorOptions& simulator, const Job& job) {
  require(options.radio == nullptr, "the simulator flies both drones, and takes no `radio`");
  SimulatedFlight flown = fly_by(scene.laser_map.get(), scene, *world, options, simulator, job);
  if (flown.report.ending == Ending::not_ready && !options.locate) {
    const std::string warning =
        "a laser finds no place here, so the drones were given one, as from GPS: " + flown.report.reason;
    flown = fly_by(nullptr, scene, *world, options, simulator, job);
    flown.report.warnings.push_back(warning);
  }
  for (FlightOptions later = options; flown.report.ending == Ending::sortie_flown;) {
    later.photos_before = options.photos_before + static_cast<int>(flown.report.photos.size());
    append(flown, fly_by(flown.by_laser ? scene.laser_map.get() : nullptr, scene, *world, later, simulator, job),
           scene.plan_in_site);
  }
  flown.report.truth = flown.truth;
  std::ranges::copy(mishaps_in(flown.truth, scene.plan.drone.radius_m), std::back_inserter(flown.report.shortfalls));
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
  SimulatedFlight flown = simulate_sorties(scene, world_for(scene, site, simulator), options, simulator, job);
  flown.report.warnings.insert(flown.report.warnings.begin(), warnings.begin(), warnings.end());
  return flown;
}

}  // namespace sim

Flight simulate_flight(const Site& site, const FlightPlan& plan, const FlightOptions& options,
                       const SimulatorOptions& simulator, const Context& context) {
  const Job job(context);
  const PlanCheck check = flight::require_safe(site, plan, options, job);
  Flight flown = sim::simulate_flight(site, plan, options, simulator, job);
  std::ranges::copy(check.warnings, std::back_inserter(flown.report.warnings));
  return flown;
}

}  // namespace vestige
