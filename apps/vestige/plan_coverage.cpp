#include <fmt/core.h>

#include "apps/vestige/scene_arguments.h"
#include "vestige/coverage.h"

namespace vestige::app {
namespace {

ScanningOptions scanning_options(const Values& values) {
  ScanningOptions options{
      .method = static_cast<CoverageMethod>(values.choice("--method", {"gain", "helix", "rescan", "vertical"})),
      .distance_m = values.number("--distance-m"),
      .detail_m = values.number("--detail-m"),
      .baseline_m = values.number("--baseline-m"),
      .pattern = static_cast<SurfacePattern>(values.choice("--texture", {"weathered", "brick"})),
      .slam = {.closes_loops = !values.has("--no-loops")}};
  options.turns = values.number("--turns", options.turns);
  options.orbit_radps = values.number("--orbit-radps", options.orbit_radps);
  options.max_time_s = values.number("--max-time-s", options.max_time_s);
  options.rate_hz = values.number("--rate-hz", options.rate_hz);
  options.pitch_rad = radians(values.number("--pitch-deg", degrees(options.pitch_rad)));
  options.camera.horizontal_fov_rad = radians(values.number("--fov-deg", degrees(options.camera.horizontal_fov_rad)));
  if (values.has("--size")) {
    const std::vector<int> size_px = values.whole_numbers("--size", "WIDTH,HEIGHT");
    options.camera.width = size_px[0];
    options.camera.height = size_px[1];
  }
  return options;
}

ExitCode run_plan_coverage(const Values& values, const CommonFlags& flags) {
  const std::optional<ExportOptions> exports = export_options(values);
  CoverageReport report = plan_coverage({site_options(values), scanning_options(values), values.has("--record")},
                                        values.text("--output"), run_options(flags));
  std::string summary = "No flight.";
  if (report.refusal.empty()) {
    summary = fmt::format(
        "Simulated: {:.1f} s of flight, {} points, {:.1f}% complete to {:.2g} cm, {:.1f} mm from the surface on "
        "average",
        report.flight_time_s, report.points, 100 * report.completeness, 100 * report.detail_m,
        1000 * report.mean_error_m);
    summary += export_beside(values.text("--output"), exports, report.warnings) + page_line(values.text("--output"));
  }
  return print_result(report.warnings, to_json(report), summary, flags, report.shortfalls);
}

}  // namespace

Command plan_coverage_command() {
  const Need optional = Need::optional;
  return {"plan coverage", "Fly a stereo camera in the simulator, and revisit where its model is sparse",
          "vestige plan coverage statue.obj --method gain -o model",
          with_export_arguments(with_site_arguments({
              {"SITE", "PATH",
               "A mesh, which is all the target unless one is given; a map; or point clouds (default: a cylinder)",
               Need::any},
              {"-o,--output", "DIR", "Where map.ply, trajectory.tum, plan.json, coverage.json and index.html go"},
              {"--method", "NAME", "gain (default, for any shape), or round the target: helix, rescan or vertical",
               optional},
              {"--distance-m", "M", "From the target (default: a quarter of its size, and 1 or more)", optional},
              {"--detail-m", "M", "A point this near makes the model complete (default: 3% of the distance)", optional},
              {"--turns", "N", "Of the helix (default: 5)", optional},
              {"--orbit-radps", "RAD/S", "On the circle; it sets every method's speed (default: 0.25)", optional},
              {"--max-time-s", "S", "The longest flight (default: 600)", optional},
              {"--start", "X,Y,Z", "Where plan.json starts and ends (default: at the first image)", optional},
              {"--size", "W,H", "Of the images (default: 640,480)", optional},
              {"--fov-deg", "ACROSS", "The cameras' field of view (default: 63.16)", optional},
              {"--pitch-deg", "DEG", "Their fixed pitch; up is positive (default: -24.75)", optional},
              {"--baseline-m", "M", "Between them (default: 12% of the distance)", optional},
              {"--rate-hz", "HZ", "Of the images, at most 10 (default: 5)", optional},
              {"--texture", "NAME", "weathered (default), or brick, which repeats", optional},
              {"--no-loops", "", "SLAM closes no loops", Need::flag},
              {"--record", "", "Keep the images in DIR/recording, which `vestige slam` reads", Need::flag},
          })),
          run_plan_coverage};
}

}  // namespace vestige::app
