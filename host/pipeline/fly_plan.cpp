#include "host/base/require.h"
#include "host/geometry/geodesy.h"
#include "host/io/mesh/mesh_file.h"
#include "host/link/mavlink_team.h"
#include "host/pipeline/flight_journal.h"
#include "host/pipeline/flight_record.h"
#include "host/pipeline/read_site.h"
#include "host/sim/simulated_flight.h"

namespace vestige {
namespace {

bool is_simulated(const FlyOptions& options) { return std::ranges::count(options.links, "sim") > 0; }

void check_links(const FlyOptions& options, bool has_lamp) {
  const std::size_t drones = has_lamp ? 2 : 1;
  require(!options.links.empty() && options.links.size() <= (is_simulated(options) ? 1 : drones),
          "give `links` sim, or one `links` for all the plan's drones, or one for each");
  require(options.systems.size() <= drones && options.laser_logs.size() <= drones,
          "`systems` and `laser_logs` each take one for each drone of the plan, and no more");
  for (const int system : options.systems) require_within(system, 1, 254, "each of `systems`");
  if (options.origin) geometry::check_origin(*options.origin);
  if (is_simulated(options))
    return require(options.camera.empty() && options.laser_logs.empty(),
                   "the simulator has its own camera and scanner");
  require(options.world.empty(), "`world` is for `links` sim");
  require(options.locate != Locate::gps || options.origin.has_value(), "`locate` gps needs the site's `origin`");
}

/// The flight goes on from what the journal holds, and each photo goes into it.
FlightOptions journalled(FlightOptions options, pipeline::FlightJournal& journal) {
  options.photos_before = journal.photos_before();
  options.on_photo = [&journal](const FlownPhoto& photo, Exposure exposure) {
    journal.add(photo, std::move(exposure));
  };
  return options;
}

/// The journal comes first, since the page needs the site again.
FlyReport closed(Flight flight, const std::vector<std::string>& warnings, const Site& site, report::Approval approval,
                 const Path& stem, pipeline::FlightJournal& journal, const Job& job) {
  FlyReport& report = flight.report;
  journal.collect(report);
  report.warnings.insert(report.warnings.begin(), warnings.begin(), warnings.end());
  if (report.ending != Ending::done && std::ssize(report.photos) < report.photos_planned)
    report.shortfalls.front() += "; the same command goes on from there";
  journal.write(report);
  pipeline::write_trajectories(stem, flight);
  pipeline::add_flight(flight, site, Job(job.context(), Job::kToItsEnd), approval);
  write_file(stem.parent_path() / "flight.html", report::flight_page(report, approval));
  return std::move(report);
}

}  // namespace

FlyReport fly_plan(const std::filesystem::path& plan_file, const FlyOptions& options,
                   const std::filesystem::path& output_folder, const RunOptions& run) {
  const FlightOptions flying{options.route,      options.fence,  options.limits, options.locate, options.starts, 0,
                             options.interrupts, options.on_news};
  SimulatorOptions simulator{options.disturbances, {}, options.photo_width_px};
  std::vector<std::string> warnings;
  FlightPlan whole = read_flight_plan(plan_file);
  whole.site = pipeline::site_for(whole.site, options.site, options.assumes_free, options.is_room);
  const FlightPlan plan = blaming(plan_file, [&] { return flight::chosen_plan(whole, flying, warnings); });
  const bool has_lamp = flight::has_lamp(plan);
  check_links(options, has_lamp);
  flight::check_flight_options(flying, has_lamp);
  sim::check_simulator(simulator);
  const Job job(run);
  job.backend(warnings);
  job.start("read site");
  const Site site = pipeline::read_site(plan.site, job).site;
  std::ranges::copy(site.warnings(), std::back_inserter(warnings));
  const PlanCheck check = blaming(plan_file, [&] { return flight::require_safe(site, whole, flying, job); });
  std::ranges::copy(check.warnings, std::back_inserter(warnings));
  flight::FlightScene scene(site, plan, flying, job);
  blaming(plan_file, [&] { scene.check_stops(); });
  report::Approval approval = report::approval_of(plan, check, *scene.model, scene.unseen);
  job.start("fly");
  if (is_simulated(options)) {
    if (!options.world.empty()) simulator.world = io::read_mesh(options.world);
    auto world = sim::world_for(scene, site, simulator);
    pipeline::FlightJournal journal(output_folder, plan, true);
    return closed(sim::simulate_sorties(scene, std::move(world), journalled(flying, journal), simulator, job), warnings,
                  site, std::move(approval), journal.log_stem(), journal, job);
  }
  flight::locating_in(scene, flying);  // Bad options must not leave a folder behind.
  // An onboard computer has little memory to spare.
  scene.model.reset();
  scene.unseen.reset();
  const auto team = link::open_mavlink_team(options, has_lamp);
  pipeline::FlightJournal journal(output_folder, plan, false);
  const Path stem = journal.log_stem();
  team->record(stem);
  const FlightOptions resumed = journalled(flying, journal);
  Flight flown = flight::fly_sortie(scene, *team, flight::locating_in(scene, resumed), resumed, job);
  std::ranges::copy(team->finish(), std::back_inserter(flown.report.warnings));
  return closed(std::move(flown), warnings, site, std::move(approval), stem, journal, job);
}

}  // namespace vestige
