#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "vestige/scan.h"

namespace vestige::app {
namespace {

ExitCode run_register(const Values& values, const CommonFlags& flags) {
  RegisterOptions options{
      .start = static_cast<StartChoice>(values.choice("--start", {"auto", "poses", "panorama", "features"})),
      .poses = values.text("--poses"),
      .odometry = values.text("--odometry"),
      .mount = values.text("--mount"),
      .projection = static_cast<PanoramaProjection>(values.choice("--projection", {"equirectangular", "mercator"})),
      .metric = icp_metric(values),
      .tries_all_pairs = values.has("--all-pairs"),
      .keeps_frame = values.has("--keep-frame")};
  if (values.has("--merged")) options.merged = values.text("--merged") == "none" ? "" : values.text("--merged");
  const std::filesystem::path folder = values.text("--output");
  const RegisterReport report =
      register_scans(scan_input(values, values.all("SCAN")), folder, options, run_options(flags));
  const std::vector<std::string> shortfalls = report.shortfalls();
  return print_result(
      report.warnings, to_json(report),
      fmt::format("{} of {} scans placed, with {} links; see {}", report.scans.size() - shortfalls.size(),
                  report.scans.size(), report.links.size(), (folder / "report.html").string()),
      flags, shortfalls);
}

}  // namespace

Command scan_register_command() {
  return {
      "scan register", "Find the poses of scans in any order, and merge them", "vestige scan register scans -o site",
      with_scan_input_arguments(
          {{"SCAN", "PATH", "Files or folders. The first scan is the world", Need::several},
           {"-o,--output", "DIR", "For poses.json, the merged point cloud, floorplan.png, report.html and frames/"},
           {"--start", "NAME", "Where pairs start from: auto (default), poses, panorama or features", Need::optional},
           {"--poses", "PATH", "Starting poses, of the scanner or of a tracker's marker (default: the scans' own)",
            Need::optional},
           {"--odometry", "FILE", "Starting poses from a wheel log (.yaml)", Need::optional},
           {"--mount", "FILE", "The scanner's pose on the marker or the robot: see 'scan mount'", Need::optional},
           {"--projection", "NAME", "Of panoramas: equirectangular (default) or mercator", Need::optional},
           metric_argument(),
           {"--all-pairs", "", "Try a scan with every other before giving it up", Need::flag},
           {"--keep-frame", "", "The first scan stays at its starting pose, as in UTM", Need::flag},
           {"--merged", "NAME", "The merged point cloud's name, which sets its format, or none (default: merged.ply)",
            Need::optional}}),
      run_register};
}

}  // namespace vestige::app
