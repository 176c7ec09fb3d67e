#include <fmt/core.h>

#include <algorithm>

#include "apps/vestige/command.h"
#include "host/base/text.h"
#include "vestige/scan.h"

namespace vestige::app {
namespace {

std::vector<NamedHint> hints_of(const Values& values) {
  std::vector<NamedHint> hints;
  for (const auto& [scan, place] : values.named("--hint", "SCAN=X,Y[,YAW_DEG]")) {
    Values one;
    one.set("--hint", {place});
    const std::vector<double> numbers =
        one.numbers("--hint", std::ranges::count(place, ',') == 2 ? "X,Y,YAW_DEG" : "X,Y");
    hints.push_back(
        {scan, {numbers[0], numbers[1]}, numbers.size() > 2 ? std::optional(radians(numbers[2])) : std::nullopt});
  }
  return hints;
}

ExitCode run_register(const Values& values, const CommonFlags& flags) {
  RegisterOptions options{
      .start = static_cast<StartChoice>(values.choice("--start", {"auto", "poses", "panorama", "features"})),
      .poses = values.text("--poses"),
      .odometry = values.text("--odometry"),
      .mount = values.text("--mount"),
      .projection = static_cast<PanoramaProjection>(values.choice("--projection", {"equirectangular", "mercator"})),
      .metric = icp_metric(values),
      .tries_all_pairs = values.has("--all-pairs"),
      .keeps_frame = values.has("--keep-frame"),
      .hints = hints_of(values),
      .point_pairs = values.text("--point-pairs"),
      .control = values.text("--control"),
      .levelled = static_cast<Levelled>(values.choice("--levelled", {"auto", "yes", "no"})),
      .tolerance_m = values.number("--tolerance-m")};
  for (const std::string& names : values.all("--check")) {
    for (const std::string_view name : split(names, ",")) options.checks.emplace_back(trim(name));
  }
  if (values.has("--merged")) options.merged = values.text("--merged") == "none" ? "" : values.text("--merged");
  const std::filesystem::path folder = values.text("--output");
  const RegisterReport report =
      register_scans(scan_input(values, values.all("SCAN")), folder, options, run_options(flags));
  const std::vector<std::string> shortfalls = report.shortfalls();
  const auto placed =
      std::ranges::count_if(report.scans, [](const RegisteredScan& scan) { return scan.world_from_scan.has_value(); });
  const std::string verdict =
      options.tolerance_m
          ? fmt::format("; {} at {:g} m", shortfalls.empty() ? "passed" : "failed", *options.tolerance_m)
          : "";
  return print_result(report.warnings, to_json(report),
                      fmt::format("{} of {} scans placed, with {} links{}; see {}", placed, report.scans.size(),
                                  report.links.size(), verdict, (folder / "report.html").string()),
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
           {"--hint", "SCAN=X,Y[,YAW_DEG]", "Roughly where an ambiguous scan stands in the first scan's frame",
            Need::repeated},
           {"--point-pairs", "FILE", "Points that were picked in two scans each: scan, x, y, z, scan, x, y, z",
            Need::optional},
           {"--control", "FILE", "Surveyed stations, picked points and targets. --crs then names their system",
            Need::optional},
           {"--check", "NAME,...", "Control points that are only compared with the result", Need::repeated},
           {"--levelled", "WORD", "Whether the scans' z is vertical: auto (default), yes or no", Need::optional},
           {"--tolerance-m", "M", "Fail unless twice each sigma, each residual and each loop are within it",
            Need::optional},
           {"--merged", "NAME", "The merged point cloud's name, which sets its format, or none (default: merged.ply)",
            Need::optional}}),
      run_register};
}

}  // namespace vestige::app
