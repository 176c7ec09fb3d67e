#include "vestige/survey.h"

#include <span>

#include "host/base/outputs.h"
#include "host/io/mesh/mesh_file.h"
#include "host/pipeline/capture.h"
#include "host/report/site_image.h"
#include "host/report/survey_html.h"
#include "host/survey/flown_target.h"
#include "host/survey/photographed_target.h"
#include "host/survey/report_json.h"
#include "host/survey/site_stages.h"

namespace vestige {
namespace survey {
namespace {

/// report.json goes last, so that a script that waits for it finds the rest in place.
std::vector<Path> output_entries(const SiteFile& site) {
  std::vector<Path> entries;
  entries.reserve(site.targets.size() + 6);
  for (const TargetSpec& target : site.targets) entries.push_back(folder_of(target.name));
  entries.insert(entries.end(),
                 {"site.vmap", "poses.json", "registration.html", "registration.json", "report.html", "report.json"});
  return entries;
}

/// Before the long stages. The commit looks at every file again.
void expect_room(const SiteFile& site, const Path& output_folder, const std::vector<Path>& entries) {
  const OwnFiles own(output_folder);
  for (const TargetSpec& target : site.targets) own.expect_room_for(folder_of(target.name) / "index.html");
  for (const Path& entry : std::span(entries).subspan(site.targets.size())) own.expect_room_for(entry);
}

/// In the site file's order.
std::vector<report::TargetResult> survey_targets(const SiteFile& file, const SurveyedSite& site,
                                                 const StageKey& program, const Run& run) {
  std::vector<report::TargetResult> results;
  SimulatorOptions simulator{file.disturbances, {}, file.photo_width_px};
  const StageKey of_world = file.simulator_mesh ? site.key.with_files({*file.simulator_mesh}) : site.key;
  const bool is_registered =
      file.poses ||
      (run.report.registration_failures.empty() &&
       std::ranges::all_of(run.report.scans, [](const ScanReport& scan) { return scan.world_from_scan.has_value(); }));
  for (const TargetSpec& target : file.targets) {
    if (target.box && !is_registered) {
      results.push_back({.report = {.name = target.name, .simulated = true}});
      results.back().fall_short("no flight is planned on a registration that failed; see registration.html");
      results.back().report.status = TargetStatus::failed;
      run.report.targets.push_back(results.back().report);
      continue;
    }
    const StageKey key =
        (target.box ? of_world : program.with_files(pipeline::inputs_of(target.capture))).with(target.settings);
    const Path folder = folder_of(target.name);
    results.push_back(KeptStage(run, folder, key, folder).reuse_or([&] {
      if (!target.box) return fit_photographed_target(target, run);
      if (file.simulator_mesh && simulator.world.triangles.empty())
        simulator.world =
            run.stage("build simulator", "", Runs::on_cpu, [&] { return io::read_mesh(*file.simulator_mesh); });
      return fly_target(target, site.site, file, simulator, run);
    }));
    run.report.targets.push_back(results.back().report);
  }
  return results;
}

void write_reports(const std::string& title, const site::SiteModel& model,
                   const std::vector<report::TargetResult>& targets, const Run& run) {
  std::vector<report::FlightDrawing> flights;
  for (const report::TargetResult& target : targets) {
    if (target.drawing) flights.push_back(target.drawing->moved_by(-model.origin_m()));
    write_file(run.output.path_for(folder_of(target.report.name) / "index.html"), report::target_page(target));
  }
  const std::string site_svg =
      run.stage("draw site", "", Runs::on_cpu, [&] { return report::site_image(model, flights); });
  write_file(run.output.path_for("poses.json"), poses_json(run.report.scans));
  write_file(run.output.path_for("report.html"), report::report_page(title, run.report, site_svg, targets));
  write_file(run.output.path_for("report.json"), to_json(run.report));
}

}  // namespace
}  // namespace survey

SurveyReport run_survey(const std::filesystem::path& site_file, const std::filesystem::path& output_folder,
                        const RunOptions& options) {
  RunOptions of_stages = options;
  of_stages.on_stage = nullptr;
  const Job job(of_stages);
  const survey::SiteFile site = survey::read_site_file(site_file);
  const std::vector<Path> entries = survey::output_entries(site);
  protect_inputs(site.inputs(), output_folder, entries);
  std::vector<std::string> warnings = site.warnings;
  const kernels::Backend& backend = job.backend(warnings);

  SurveyReport report{.device = backend.kind, .hardware = backend.hardware, .seed = options.seed, .warnings = warnings};
  const StagedFolder output(output_folder);
  const survey::Run run{options, job, output, report};
  const survey::StageKey program(run);
  const survey::SurveyedSite surveyed = survey::survey_site(site, program, run);
  survey::expect_room(site, output_folder, entries);
  const std::vector<report::TargetResult> targets = survey::survey_targets(site, surveyed, program, run);
  survey::write_reports(site.name, *surveyed.overview, targets, run);
  commit_own_files({{&output, entries}});
  return report;
}

}  // namespace vestige
