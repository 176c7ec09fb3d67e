#include "host/sim/simulated_flight.h"

#include "host/base/require.h"
#include "host/sim/shared_sky.h"

namespace vestige {
namespace sim {
namespace {

FlightTruth judged(const Truth& truth, const flight::NextSortie& sortie, const Vector3& origin_m,
                   const FlyReport& report) {
  FlightTruth result = truth;
  const auto widen = [](double& worst_m, const Vector3& miss_m) { worst_m = std::max(worst_m, miss_m.norm()); };
  // The lights follow the first plain photo.
  const int first_light = sortie.earlier_photos + (sortie.plan.plain_photos ? 2 : 1);
  for (std::size_t i = 0; i < report.photos.size(); ++i) {
    const FlownPhoto& photo = report.photos[i];
    widen(result.worst_pose_error_m,
          photo.world_from_camera.translation() - origin_m - truth.photo_poses[i].translation());
    if (!photo.lamp_m) continue;
    widen(result.worst_pose_error_m, *photo.lamp_m - origin_m - truth.photo_lamps_m[i]);
    widen(result.worst_light_miss_m,
          sortie.plan.lamp.value().legs[photo.number - first_light].path_m.back() - truth.photo_lamps_m[i]);
  }
  return result;
}

SimulatorSetup setup_of(const Member& member, bool has_lasers, const SimulatorOptions& options) {
  const flight::FlightScene& scene = *member.scene;
  SimulatorSetup setup =
      setup_for(flight::NextSortie(scene.plan, member.options.photos_before).plan, options.disturbances, has_lasers);
  equip(setup, options, scene.origin_m);
  for (std::size_t i = 0; i < member.options.starts.size(); ++i)
    setup.starts_m.at(i) = member.options.starts[i].position_m - scene.origin_m;
  return setup;
}

/// The next sortie of each.
std::vector<SimulatedFlight> fly_together(const std::vector<Member>& members, bool by_laser,
                                          const SimulatorOptions& simulator_options, const Job& job) {
  std::vector<SimulatorSetup> setups;
  std::deque<Simulator> owned;
  std::vector<Simulator*> simulators;
  std::vector<Vector3> origins_m;
  for (const Member& member : members) {
    setups.push_back(setup_of(member, by_laser, simulator_options));
    simulators.push_back(&owned.emplace_back(*member.world, setups.back(), job.seed() + 1000 * owned.size()));
    origins_m.push_back(member.scene->origin_m);
  }
  SharedSky sky(simulators, origins_m);
  std::vector<SimulatedFlight> flights(members.size());
  sky.run([&](std::size_t i) {
    const flight::FlightScene& scene = *members[i].scene;
    FlightOptions options = members[i].options;
    options.team_radios = sky.radios_of(i);
    options.avoids_obstacles = options.avoids_obstacles && setups[i].sensor.kind != SimulatedSensor::none;
    static_cast<Flight&>(flights[i]) = flight::fly_sortie(
        scene, *simulators[i], locating_for(setups[i], by_laser ? scene.laser_map.get() : nullptr), options, job);
  });
  for (std::size_t i = 0; i < members.size(); ++i) {
    const flight::FlightScene& scene = *members[i].scene;
    SimulatedFlight& flown = flights[i];
    std::tie(flown.truth, flown.world, flown.origin_m, flown.by_laser) =
        std::tuple(simulators[i]->truth(), members[i].world, scene.origin_m, by_laser);
    static_cast<FlightTruth&>(flown.truth) =
        judged(flown.truth, {scene.plan, members[i].options.photos_before}, scene.origin_m, flown.report);
  }
  return flights;
}

template <class T>
void append(std::vector<T>& whole, std::vector<T>& part) {
  std::ranges::move(part, std::back_inserter(whole));
}

void append(Truth& whole, Truth& part) {
  whole.min_clearance_m = std::min(whole.min_clearance_m, part.min_clearance_m);
  whole.min_separation_m = std::min(whole.min_separation_m, part.min_separation_m);
  whole.min_walker_distance_m = std::min(whole.min_walker_distance_m, part.min_walker_distance_m);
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
  report.gave_way_s += part.report.gave_way_s;
  report.unseen_m += part.report.unseen_m;
  append(report.skipped, part.report.skipped);
  append(whole.scans, part.scans);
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
  require(simulator.walkers.size() <= 100, "`walkers` takes at most 100");
  for (const Walker& walker : simulator.walkers) {
    require(
        !walker.path_m.empty() && std::isfinite(walker.start_m) &&
            std::ranges::all_of(walker.path_m, [](const Vector3& at_m) { return at_m.norm() < kFarthestPositionM; }),
        "each of `walkers` needs a path, in metres");
    require_within(walker.speed_mps, 0, 10, "the speed of each of `walkers`");
  }
}

void equip(SimulatorSetup& setup, const SimulatorOptions& simulator, const Vector3& origin_m) {
  const int width = simulator.photo_width_px.value_or(setup.camera.width);
  setup.camera.height = std::max(1, setup.camera.height * width / setup.camera.width);
  setup.camera.width = width;
  setup.dims_lamp = simulator.dims_lamp;
  setup.takes_scans = simulator.takes_scans;
  const bool is_as_surveyed = simulator.world.triangles.empty() && simulator.walkers.empty();
  setup.sensor.kind = simulator.sensor.value_or(is_as_surveyed ? SimulatedSensor::scan : SimulatedSensor::lidar);
  setup.sensor.outages_s = simulator.outages_s;
  setup.walkers = simulator.walkers;
  for (Walker& walker : setup.walkers) {
    for (Vector3& at_m : walker.path_m) at_m -= origin_m;
  }
}

std::shared_ptr<const geometry::World> world_for(const flight::FlightScene& scene, const Site& site,
                                                 const SimulatorOptions& simulator) {
  return simulator.world.triangles.empty() ? site::world_of(site.geometry(), scene.model)
                                           : site::world_of(simulator.world, scene.origin_m);
}

std::vector<SimulatedFlight> simulate_sorties(const std::vector<Member>& members, const SimulatorOptions& simulator,
                                              const Job& job) {
  const FlightOptions& options = members.front().options;
  require(options.radio == nullptr && options.team_radios.empty(),
          "the simulator flies all the drones, and takes no `radio`");
  bool by_laser = members.front().scene->laser_map != nullptr;
  std::vector<SimulatedFlight> flights = fly_together(members, by_laser, simulator, job);
  if (const FlyReport first = flights.front().report; first.ending == Ending::not_ready && !options.locate) {
    flights = fly_together(members, by_laser = false, simulator, job);
    for (SimulatedFlight& flown : flights)
      flown.report.warnings.push_back("a laser finds no place here, so the drones were given one, as from GPS: " +
                                      first.reason);
  }
  for (;;) {
    std::vector<Member> later;
    std::vector<std::size_t> numbers;
    for (std::size_t i = 0; i < members.size(); ++i) {
      const FlyReport& report = flights[i].report;
      if (report.ending != Ending::sortie_flown) continue;
      later.emplace_back(members[i]).options.photos_before +=
          static_cast<int>(report.photos.size() + report.skipped.size());
      numbers.push_back(i);
    }
    if (later.empty()) break;
    std::vector<SimulatedFlight> parts = fly_together(later, by_laser, simulator, job);
    for (std::size_t k = 0; k < parts.size(); ++k)
      append(flights[numbers[k]], std::move(parts[k]), later[k].scene->plan_in_site);
  }
  for (SimulatedFlight& flown : flights) {
    flown.report.truth = flown.truth;
    std::ranges::copy(mishaps_in(flown.truth, members.front().scene->plan.drone.radius_m),
                      std::back_inserter(flown.report.shortfalls));
  }
  return flights;
}

SimulatedFlight simulate_flight(const Site& site, const FlightPlan& plan, const FlightOptions& options,
                                const SimulatorOptions& simulator, const Job& job) {
  check_simulator(simulator);
  std::vector<std::string> warnings;
  FlightPlan chosen = flight::chosen_plan(plan, options, warnings);
  require_within(chosen.camera.width, 16, 100'000, "the width of the plan's camera");
  const flight::FlightScene scene(site, std::move(chosen), options, job);
  scene.check_stops();
  SimulatedFlight flown =
      std::move(simulate_sorties({{&scene, world_for(scene, site, simulator), options}}, simulator, job).front());
  flight::note_skipped(flown.report);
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

std::vector<Flight> simulate_team(const Site& site, const FlightPlan& plan, const FlightOptions& options,
                                  const SimulatorOptions& simulator, const Context& context) {
  const Job job(context);
  sim::check_simulator(simulator);
  const PlanCheck check = flight::require_safe(site, plan, options, job);
  std::deque<flight::FlightScene> scenes;
  std::vector<sim::Member> members;
  for (FlightOptions& own : flight::team_options(plan, options)) {
    std::vector<std::string> ignored;  // Each does know where the others are.
    flight::FlightScene& scene = scenes.emplace_back(site, flight::chosen_plan(plan, own, ignored), own, job);
    scene.team_plan = plan;
    scene.check_stops();
    members.push_back({&scene, sim::world_for(scene, site, simulator), std::move(own)});
  }
  std::vector<Flight> flights;
  for (sim::SimulatedFlight& flown : sim::simulate_sorties(members, simulator, job)) {
    flight::note_skipped(flown.report);
    std::ranges::copy(check.warnings, std::back_inserter(flown.report.warnings));
    flights.push_back(std::move(flown));
  }
  return flights;
}

}  // namespace vestige
