#include <fmt/core.h>

#include "apps/vestige/scene_arguments.h"
#include "vestige/scan.h"

namespace vestige::app {
namespace {

ExitCode run_floorplan(const Values& values, const CommonFlags& flags) {
  FloorPlanOptions options{
      .poses = values.text("--poses"), .pixel_m = values.number("--pixel-m", 0), .mesh = mesh_options(values)};
  if (values.has("--cut-m")) {
    const std::vector<double> cut_m = values.numbers("--cut-m", "LOW,HIGH");
    std::tie(options.lowest_m, options.highest_m) = std::pair{cut_m[0], cut_m[1]};
  }
  const FloorPlanReport report =
      draw_floor_plan(scan_input(values, values.all("SCAN")), values.text("--output"), options, run_options(flags));
  return print_result(report.warnings, to_json(report),
                      fmt::format("{}: {} x {} pixels of {:.3g} m\nElevations: {}", values.text("--output"),
                                  report.width, report.height, report.pixel_m, report.elevations.string()),
                      flags);
}

}  // namespace

Command scan_floorplan_command() {
  return {"scan floorplan", "Draw a site from above and from four sides, with a grid",
          "vestige scan floorplan site/merged.ply -o plan.png --cut-m=-0.5,0.5",
          with_scan_input_arguments(with_mesh_arguments(
              {{"SCAN", "PATH", "Files or folders of scans; or a mesh, or a map", Need::several},
               {"-o,--output", "IMAGE", "A .png or .jpg file"},
               {"--poses", "PATH", "In place of the scans' own, such as a poses.json", Need::optional},
               {"--pixel-m", "M", "A pixel's size (default: the longer side has 1,600)", Need::optional},
               {"--cut-m", "LOW,HIGH", "Only the points between these values of z", Need::optional}})),
          run_floorplan};
}

}  // namespace vestige::app
