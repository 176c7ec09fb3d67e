#include <fmt/core.h>

#include "host/base/require.h"
#include "host/pipeline/flight_gear.h"
#include "host/pipeline/flight_record.h"
#include "host/pipeline/link_options.h"
#include "host/pipeline/read_site.h"
#include "host/sim/simulated_flight.h"

namespace vestige {
namespace {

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

/// The journal comes first, since the page needs the site again.
FlyReport closed(Flight flight, const std::vector<std::string>& warnings, const Site& site, report::Approval approval,
                 const Path& stem, pipeline::FlightJournal& journal, const Job& job) {
  FlyReport& report = flight.report;
  journal.collect(report);
  report.warnings.insert(report.warnings.begin(), warnings.begin(), warnings.end());
  note_uneven_light(approval.plan, report);
  flight::note_skipped(report);
  if (report.ending != Ending::done && std::ssize(report.photos) + std::ssize(report.skipped) < report.photos_planned)
    report.shortfalls.front() += "; the same command goes on from there";
  journal.write(report);
  pipeline::write_trajectories(stem, flight);
  pipeline::add_flight(flight, site, Job(job.context(), Job::kToItsEnd), approval);
  write_file(stem.parent_path() / "flight.html", report::flight_page(report, approval));
  return std::move(report);
}

/// A plan with its site, once both and the options have passed their checks.
struct CheckedPlan {
  CheckedPlan(Path plan_file, const FlyOptions& options, const Job& job)
      : file(std::move(plan_file)), whole(read_flight_plan(file)) {
    whole.site = pipeline::site_for(whole.site, options.site, options.assumes_free, options.is_room);
    const FlightOptions flying = pipeline::flight_options_of(options);
    std::vector<std::string> ignored;
    const bool has_lamp = flight::has_lamp(chosen(flying, ignored));
    pipeline::check_links(options, has_lamp);
    require(options.role.has_value() != options.radio.empty(), "give both `role` and `radio`, or neither");
    require(!options.takes_scans || whole.on_ground, "`takes_scans` is for a ground robot's plan");
    flight::check_flight_options(flying, has_lamp);
    sim::check_simulator(simulator = pipeline::simulator_options_of(options));
    job.backend(warnings);
    job.start("read site");
    site = pipeline::read_site(whole.site, job).site;
    std::ranges::copy(site->warnings(), std::back_inserter(warnings));
    check = blaming(file, [&] { return flight::require_safe(*site, whole, flying, job); });
    std::ranges::copy(check.warnings, std::back_inserter(warnings));
  }

  FlightPlan chosen(const FlightOptions& options, std::vector<std::string>& own_warnings) const {
    return blaming(file, [&] { return flight::chosen_plan(whole, options, own_warnings); });
  }

  Path file;
  FlightPlan whole;
  SimulatorOptions simulator;
  std::optional<Site> site;
  PlanCheck check;
  std::vector<std::string> warnings;
};

/// One camera's part of it.
struct PlanPart {
  PlanPart(const CheckedPlan& plan, const FlightOptions& options, const Job& job)
      : scene(plan.site.value(), plan.chosen(options, warnings), options, job) {
    std::ranges::copy(plan.warnings, std::back_inserter(warnings));
    scene.team_plan = plan.whole;
    blaming(plan.file, [&] { scene.check_stops(); });
    approval = report::approval_of(scene.plan_in_site, plan.check, *scene.model, scene.unseen);
  }

  std::vector<std::string> warnings;
  flight::FlightScene scene;
  report::Approval approval;
};

std::vector<FlyReport> simulate(const CheckedPlan& plan, const std::vector<FlightOptions>& each,
                                const std::vector<Path>& folders, const Job& job) {
  std::deque<PlanPart> parts;
  std::deque<pipeline::FlightJournal> journals;
  std::vector<sim::Member> members;
  for (FlightOptions options : each) {
    // The simulator has the radios.
    options.team_radios.assign(each.size() > 1 ? plan.whole.cameras.size() - 1 : 0, nullptr);
    const PlanPart& part = parts.emplace_back(plan, options, job);
    members.push_back({&part.scene, sim::world_for(part.scene, plan.site.value(), plan.simulator)});
  }
  job.start("fly");
  for (std::size_t i = 0; i < each.size(); ++i)
    members[i].options =
        pipeline::journalled(each[i], journals.emplace_back(folders[i], parts[i].scene.plan_in_site, true));
  std::vector<FlyReport> reports;
  for (sim::SimulatedFlight& flown : sim::simulate_sorties(members, plan.simulator, job)) {
    const std::size_t i = reports.size();
    reports.push_back(closed(std::move(flown), parts[i].warnings, plan.site.value(), std::move(parts[i].approval),
                             journals[i].log_stem(), journals[i], job));
  }
  return reports;
}

}  // namespace

FlyReport fly_plan(const std::filesystem::path& plan_file, const FlyOptions& options,
                   const std::filesystem::path& output_folder, const RunOptions& run) {
  const Job job(run);
  const CheckedPlan plan(plan_file, options, job);
  FlightOptions flying = pipeline::flight_options_of(options);
  if (pipeline::is_simulated(options)) return simulate(plan, {flying}, {output_folder}, job).front();
  PlanPart part(plan, flying, job);
  flight::FlightScene& scene = part.scene;
  job.start("fly");
  flight::locating_in(scene, flying);  // Bad options must not leave a folder behind.
  // An onboard computer has little memory to spare.
  scene.model.reset();
  scene.unseen.reset();
  const Route& route = scene.plan.cameras.front();
  pipeline::FlightGear gear(
      options, flight::has_lamp(scene.plan),
      scene.plan.on_ground ? std::optional(route.start_m().z() - route.ground_m.value_or(0)) : std::nullopt);
  pipeline::FlightJournal journal(output_folder, scene.plan_in_site, false);
  const Path stem = journal.log_stem();
  gear.fit(flying, stem);
  const FlightOptions resumed = pipeline::journalled(flying, journal);
  Flight flown = flight::fly_sortie(scene, gear.team(), flight::locating_in(scene, resumed), resumed, job);
  gear.finish(flown.report.warnings);
  return closed(std::move(flown), part.warnings, plan.site.value(), std::move(part.approval), stem, journal, job);
}

std::vector<FlyReport> fly_team(const std::filesystem::path& plan_file, const FlyOptions& options,
                                const std::filesystem::path& output_folder, const RunOptions& run) {
  require(pipeline::is_simulated(options),
          "a real team has a program on each drone: give each its `route`, and `team_radios`");
  const Job job(run);
  const CheckedPlan plan(plan_file, options, job);
  const std::vector<FlightOptions> each = flight::team_options(plan.whole, pipeline::flight_options_of(options));
  std::vector<Path> folders;
  folders.reserve(each.size());
  for (const FlightOptions& own : each) folders.push_back(output_folder / fmt::format("drone{}", own.route + 1));
  return simulate(plan, each, folders, job);
}

}  // namespace vestige
