#include "vestige/survey.h"
#include "host/base/option_names.h"

#include <fmt/core.h>

#include "apps/vestige/command.h"

namespace vestige::app {
namespace {

std::string summary_of(const TargetReport& target) {
  std::string line = fmt::format("{}: {} {}photos", target.name, target.photos, target.simulated ? "simulated " : "");
  if (target.flight) line += fmt::format(", {:.1f}% covered", 100 * target.flight->coverage);
  if (const auto& model = target.model)
    line += fmt::format(", a model of {} points that is {:.1f}% complete", model->points, 100 * model->completeness);
  if (target.relightable) line += fmt::format(", relightable from {} lights", target.lights_reached);
  if (target.flight && target.flight->normal_error) {
    line += fmt::format(", normals {:.2f} degrees from the true ones", degrees(target.flight->normal_error->mean_rad));
  }
  return line;
}

}  // namespace

ExitCode print_report(const SurveyReport& report, const std::filesystem::path& folder, const CommonFlags& flags) {
  if (!flags.quiet) {
    for (const std::string& warning : report.warnings)
      fmt::print(stderr, "vestige: warning: {}\n", with_option_names(warning));
    for (const TargetReport& target : report.targets) {
      for (const std::string& warning : target.warnings)
        fmt::print(stderr, "vestige: warning: {}: {}\n", target.name, with_option_names(warning));
      if (!flags.json && target.status != TargetStatus::failed)
        fmt::print("{}\n", with_option_names(summary_of(target)));
    }
    const auto reused = std::ranges::count(report.stages, true, &StageReport::reused);
    if (!flags.json && reused > 0)
      fmt::print("{} of {} stages were up to date; --force does them again\n", reused, report.stages.size());
    if (!flags.json)
      fmt::print("Report: {}\n", std::filesystem::absolute(folder / "report.html").lexically_normal().string());
  }
  if (flags.json) print_json(to_json(report), flags);
  const std::vector<std::string> shortfalls = report.shortfalls();
  for (const std::string& shortfall : shortfalls) fmt::print(stderr, "vestige: {}\n", with_option_names(shortfall));
  return shortfalls.empty() ? kDone : kIncomplete;
}

Argument redo_argument() { return {"--force", "", "Do the stages that are up to date too", Need::flag}; }

RunOptions survey_options(const Values& values, const CommonFlags& flags) {
  RunOptions options = run_options(flags);
  options.redoes_kept_stages = values.has("--force");
  return options;
}

Command survey_command() {
  return {"survey",
          "Register a site's scans, map it, fly its targets in the simulator and make relightable images",
          "vestige survey site.yaml -o out",
          {{"SITE", "FILE", "The site file"}, {"-o,--output", "DIR", "Where the results go"}, redo_argument()},
          [](const Values& values, const CommonFlags& flags) {
            return print_report(run_survey(values.text("SITE"), values.text("--output"), survey_options(values, flags)),
                                values.text("--output"), flags);
          }};
}

}  // namespace vestige::app
