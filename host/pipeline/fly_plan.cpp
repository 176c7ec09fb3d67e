#include <fmt/core.h>

#include "host/base/require.h"
#include "host/io/mesh/mesh_file.h"
#include "host/link/mavlink_team.h"
#include "host/pipeline/flight_journal.h"
#include "host/pipeline/flight_record.h"
#include "host/pipeline/link_options.h"
#include "host/pipeline/read_site.h"
#include "host/sim/simulated_flight.h"

namespace vestige {
namespace {

/// Stands for the link's own while the options are checked, since that is opened last.
class NoRadio final : public Radio {
 public:
  void send(std::string_view /*message*/) override {}
  std::optional<std::string> receive() override { return std::nullopt; }
};

/// The plain light file has only directions, so a program that fits by it takes a far lamp for a dark surface.
void note_uneven_light(const FlightPlan& plan, FlyReport& report) {
  constexpr double kTolerable = 1.3;
  double worst = 1;
  for (const Sortie& sortie : plan.sorties()) {
    const LampLog log = flight::lamp_log_of(plan, report.photos, sortie.tour);
    double least = INFINITY, most = 0;
    for (const LoggedPhoto& photo : log.photos) {
      const double strength = photo.power / (photo.lamp_m - log.target_m).squaredNorm();
      least = std::min(least, strength);
      most = std::max(most, strength);
    }
    worst = std::max(worst, most / least);
  }
  if (worst > kTolerable)
    report.warnings.push_back(
        fmt::format("the light on the target varied {:.1f}-fold with the lamp's distance; fit lamps.yaml, which "
                    "corrects for that, and not lights.lp",
                    worst));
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
  note_uneven_light(approval.plan, report);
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
  NoRadio no_radio;
  FlightOptions flying{options.route,
                       options.fence,
                       options.limits,
                       options.locate,
                       options.starts,
                       0,
                       options.interrupts,
                       options.on_news,
                       {},
                       options.role.value_or(Role::camera),
                       options.role ? &no_radio : nullptr};
  SimulatorOptions simulator{options.disturbances, {}, options.photo_width_px, options.lamp.dims()};
  std::vector<std::string> warnings;
  FlightPlan whole = read_flight_plan(plan_file);
  whole.site = pipeline::site_for(whole.site, options.site, options.assumes_free, options.is_room);
  const FlightPlan plan = blaming(plan_file, [&] { return flight::chosen_plan(whole, flying, warnings); });
  const bool has_lamp = flight::has_lamp(plan);
  pipeline::check_links(options, has_lamp);
  require(options.role.has_value() != options.radio.empty(), "give both `role` and `radio`, or neither");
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
  if (pipeline::is_simulated(options)) {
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
  flying.radio = team->radio();
  const FlightOptions resumed = journalled(flying, journal);
  Flight flown = flight::fly_sortie(scene, *team, flight::locating_in(scene, resumed), resumed, job);
  std::ranges::copy(team->finish(), std::back_inserter(flown.report.warnings));
  return closed(std::move(flown), warnings, site, std::move(approval), stem, journal, job);
}

}  // namespace vestige
