#include <fmt/format.h>

#include "host/base/job.h"
#include "host/flight/detour.h"
#include "host/io/mesh/mesh_file.h"
#include "host/link/mavlink_team.h"
#include "host/pipeline/flight_journal.h"
#include "host/pipeline/flight_site.h"
#include "host/plan/view/plan_options.h"
#include "host/pipeline/read_site.h"
#include "host/plan/path/flight_plan.h"
#include "host/sim/simulator.h"

namespace vestige {
namespace pipeline {
namespace {

bool is_simulated(const FlyOptions& options) { return options.links == std::vector<std::string>{"sim"}; }

/// With one camera drone.
FlightPlan chosen_plan(const Path& file, const FlyOptions& options, std::vector<std::string>& warnings) {
  FlightPlan plan = read_flight_plan(file);
  if (plan.on_ground) fail(file, "is for a ground robot; 'vestige plan export' makes a mission of it");
  if (options.route < 0 || options.route >= std::ssize(plan.cameras))
    throw InputError(fmt::format("`route` must be from 1 to {}", plan.cameras.size()));
  if (plan.cameras.size() > 1) {
    warnings.push_back(fmt::format("the plan has {} camera drones, and this one will not know where the others are",
                                   plan.cameras.size()));
  }
  plan.cameras = {plan.cameras[options.route]};
  if (options.route > 0 || (plan.lamp && plan.lamp->legs.empty())) plan.lamp.reset();
  if (flight::photos_in(plan) == 0) fail(file, "has no photo for this drone");
  if (options.site) plan.site = *options.site;
  if (options.fence) {
    if (!options.fence->outline_m.empty()) plan.fence.outline_m = options.fence->outline_m;
    if (std::isfinite(options.fence->lowest_m)) plan.fence.lowest_m = options.fence->lowest_m;
    if (std::isfinite(options.fence->highest_m)) plan.fence.highest_m = options.fence->highest_m;
  }
  return plan;
}

/// A stop that cannot be flown would end every attempt at the same place.
void check_stops(const Path& file, const FlightPlan& plan, const plan::Airspace& airspace, const Vector3& origin_m) {
  for (const Round& round : {plan.cameras.front(), plan.lamp.value_or(Round{})}) {
    for (const Leg& leg : round.legs) {
      const Vector3& stop_m = leg.path_m.back();
      const bool is_fenced_in =
          airspace.is_within_outline(stop_m) && (airspace.at_allowed_height(stop_m) - stop_m).norm() < 0.01;
      if (is_fenced_in && flight::is_flyable({stop_m}, airspace, plan.drone, {})) continue;
      fail(file,
           fmt::format(
               "the stop at {:.2f} {}", fmt::join(Vector3(stop_m + origin_m), ", "),
               is_fenced_in
                   ? "is too near an obstacle of this site; plan again, with a wider `margin_m` if the site is the same"
                   : "lies outside the geofence"));
    }
  }
}

FlightTruth judged(const sim::Truth& truth, const FlightPlan& plan, const FlyReport& report, const Vector3& origin_m) {
  FlightTruth result = truth;
  std::size_t lights = 0;
  for (int i = 0; i < std::ssize(report.photos); ++i) {
    const FlownPhoto& photo = report.photos[i];
    lights += photo.lamp_m ? 1 : 0;
    const int own = i - report.photos_before;
    if (own < 0) continue;
    const auto widen = [](double& worst_m, const Vector3& miss_m) { worst_m = std::max(worst_m, miss_m.norm()); };
    widen(result.worst_pose_error_m,
          photo.world_from_camera.translation() - origin_m - truth.photo_poses[own].translation());
    if (!photo.lamp_m) continue;
    widen(result.worst_pose_error_m, *photo.lamp_m - origin_m - truth.photo_lamps_m[own]);
    widen(result.worst_light_miss_m, plan.lamp.value().legs[lights - 1].path_m.back() - truth.photo_lamps_m[own]);
  }
  return result;
}

/// All that a flight needs of the site, about the model's origin.
struct Stage {
  Stage(const FlightPlan& site_plan, const FlyOptions& options, const kernels::Backend& backend,
        std::vector<std::string>& warnings) {
    constexpr double kRoomM = 6;
    Bounds flown_m = plan::extent_of(site_plan);
    for (const RoughPose& start : options.starts) flown_m.extend(start.position_m);
    if (flown_m.diagonal().norm() > 2000)
      throw InputError("the plan and the `starts` span over 2 km; give both in the site's frame");
    site::SiteModel model = read_flight_site(site_plan.site, flown_m, backend, warnings);
    origin_m = origin_of(model);
    plan = site_plan.moved_by(-origin_m);
    const std::optional<double> beam_gap_m = model.knows_free_space ? plan.site.beam_gap_m : std::nullopt;
    airspace.emplace(
        map::make_distance_field(model.solid, model.map.voxel_m, grown(flown_m, kRoomM).translated(-origin_m),
                                 {.measured = beam_gap_m ? &model.map : nullptr,
                                  .beam_gap_m = beam_gap_m.value_or(0),
                                  .keeps_gap = true,
                                  .origin_m = origin_m}),
        plan.drone.planned_clearance_m(), plan.fence);
    if (options.locate.value_or(Locate::laser) == Locate::laser) locator_map.emplace(std::move(model.surface), backend);
    if (!is_simulated(options)) return;
    world.emplace(options.world.empty() ? std::move(model.shell) : relative_to(origin_m, io::read_mesh(options.world)),
                  roughness_m(options.world.empty() ? kind_of(plan.site) : SiteKind::mesh, model.map.voxel_m));
  }

  locate::LocatorMap* laser_map() { return locator_map ? &*locator_map : nullptr; }

  Vector3 origin_m;
  FlightPlan plan;
  std::optional<plan::Airspace> airspace;
  std::optional<locate::LocatorMap> locator_map;
  std::optional<geometry::World> world;
};

/// One flight into its folder.
struct Sortie {
  const FlightPlan& site_plan;
  const FlyOptions& options;
  Stage& stage;
  const kernels::Backend& backend;
  std::uint64_t seed;
  FlyReport& report;

  void fly(flight::Team& team, const std::array<flight::Locating, 2>& locating, FlightJournal& journal) const {
    if (journal.photos_before() > 0 && options.on_news)
      options.on_news(fmt::format("going on after photo {}", journal.photos_before()));
    flight::FlightSetup setup{stage.plan,     stage.airspace.value(), locating,
                              options.limits, options.interrupts,     options.on_news};
    setup.limits.may_arm = setup.limits.may_arm || team.is_simulated();
    const auto keep = [&](flight::Photo photo) {
      photo.world_from_camera.pretranslate(stage.origin_m);
      if (photo.lamp_m) *photo.lamp_m += stage.origin_m;
      journal.add(std::move(photo));
    };
    const flight::FlightLog log = flight::fly(setup, team, backend, seed, {journal.photos_before(), keep});
    report.ending = log.ending;
    report.reason = log.trouble;
    report.duration_s = log.duration_s;
    report.detours = log.detours;
    journal.collect(report);
    report.shortfalls.clear();
    if (log.ending == Ending::done) return;
    report.shortfalls.push_back("the flight ended, since " + log.trouble);
    if (std::ssize(report.photos) < report.photos_planned)
      report.shortfalls.back() += "; the same command goes on from there";
  }

  void simulate(locate::LocatorMap* map, FlightJournal& journal) const {
    sim::SimulatorSetup setup = sim::setup_for(stage.plan, options.disturbances, map != nullptr);
    setup.camera.height = std::max(1, setup.camera.height * options.photo_width_px / setup.camera.width);
    setup.camera.width = options.photo_width_px;
    for (std::size_t i = 0; i < options.starts.size(); ++i)
      setup.starts_m.at(i) = options.starts[i].position_m - stage.origin_m;
    sim::Simulator simulator(stage.world.value(), setup, seed);
    fly(simulator, sim::locating_for(setup, map), journal);
    report.truth = judged(simulator.truth(), stage.plan, report, stage.origin_m);
    std::ranges::copy(sim::mishaps_in(simulator.truth(), stage.plan.drone.radius_m),
                      std::back_inserter(report.shortfalls));
  }

  void fly_simulated(const Path& folder) const {
    FlightJournal journal(folder, site_plan, true);
    simulate(stage.laser_map(), journal);
    if (report.ending == Ending::not_ready && !options.locate) {
      report.warnings.push_back("a laser finds no place here, so the drones were given one, as from GPS: " +
                                report.reason);
      simulate(nullptr, journal);
    }
    journal.write(report);
  }

  void fly_linked(const Path& folder) const {
    constexpr double kSpreadM = 2.5;
    FlyOptions about_origin = options;
    if (about_origin.origin) about_origin.origin->at_m -= stage.origin_m;
    const auto team = link::open_mavlink_team(about_origin, site_plan.lamp.has_value());
    FlightJournal journal(folder, site_plan, false);
    team->record(journal.log_stem());
    std::array<flight::Locating, 2> locating;
    for (std::size_t i = 0; i < locating.size() && options.locate != Locate::gps; ++i) {
      const Round& round = i == 1 && site_plan.lamp ? *site_plan.lamp : site_plan.cameras.front();
      RoughPose start = i < options.starts.size() ? options.starts[i] : RoughPose{round.start_m(), {}, kSpreadM};
      start.position_m -= stage.origin_m;
      locating.at(i) = {stage.laser_map(), start};
    }
    fly(*team, locating, journal);
    std::ranges::copy(team->finish(), std::back_inserter(report.warnings));
    journal.write(report);
  }
};

}  // namespace
}  // namespace pipeline

FlyReport fly_plan(const std::filesystem::path& plan_file, const FlyOptions& options,
                   const std::filesystem::path& output_folder, const RunOptions& run) {
  using namespace pipeline;
  FlyReport report;
  const FlightPlan site_plan = chosen_plan(plan_file, options, report.warnings);
  check_fly_options(options, site_plan.lamp.has_value());
  const Job job(run);
  const kernels::Backend& backend = job.backend(report.warnings);
  report.device = backend.kind;
  job.start("read site");
  Stage stage(site_plan, options, backend, report.warnings);
  check_stops(plan_file, stage.plan, stage.airspace.value(), stage.origin_m);
  job.start("fly");
  const Sortie sortie{site_plan, options, stage, backend, run.seed, report};
  if (is_simulated(options))
    sortie.fly_simulated(output_folder);
  else
    sortie.fly_linked(output_folder);
  return report;
}

}  // namespace vestige
