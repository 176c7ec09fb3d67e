#include "apps/vestige/command.h"
#include "vestige/map.h"
#include "vestige/scan.h"

namespace vestige::app {
namespace {

ExitCode run_map_build(const Values& values, const CommonFlags& flags) {
  ScanInput input = scan_input(values, values.all("INPUT"));
  MapBuildOptions options{.paths = std::move(input.paths),
                          .poses = values.text("--poses"),
                          .voxel_m = values.number("--voxel-m"),
                          .limits = {input.max_range_m, values.number("--no-return-m", 0)},
                          .min_range_m = input.min_range_m,
                          .columns = std::move(input.columns),
                          .depth_unit_m = values.number("--depth-unit-m"),
                          .rig = rig_recording(values),
                          .adds_to_output = values.has("--add"),
                          .memory_bytes = values.bytes("--memory-mb", MapBuildOptions().memory_bytes)};
  if (values.has("--intrinsics")) {
    const std::vector<double> k = values.numbers("--intrinsics", "FX,FY,CX,CY");
    options.lens = Lens{.focal_px = {k[0], k[1]}, .center_px = {k[2], k[3]}};
  }
  return print_map(build_map(options, values.text("--output"), run_options(flags)), values.text("--output"), flags);
}

}  // namespace

Command map_build_command() {
  std::vector<Argument> arguments = with_scan_input_arguments(
      {{"INPUT", "PATH", "Scans, or folders of scans or depth frames (7-Scenes, TUM RGB-D, or a rig's)", Need::several},
       {"-o,--output", "FILE", "The map: .vmap, .bt, .ot or .ply"},
       {"--voxel-m", "M", "A voxel's side (default: 0.05)", Need::optional},
       {"--poses", "PATH", "In place of the inputs' own", Need::optional},
       {"--add", "", "Add to the output, if it is there", Need::flag},
       {"--no-return-m", "M", "How far a depth pixel without a return clears (default: 0)", Need::optional},
       {"--intrinsics", "FX,FY,CX,CY", "Of depth frames (default: camera-intrinsics.txt)", Need::optional},
       {"--depth-unit-m", "M", "Of a count in depth frames (default: 0.001; TUM 0.0002)", Need::optional},
       {"--memory-mb", "MB", "Voxels that would exceed it wait in files beside the output (default: 1024)",
        Need::optional},
       {"--rig", "FILE", "The inputs are this rig's recordings", Need::optional}});
  std::ranges::find(arguments, "--max-range-m", &Argument::names)->help =
      "A farther return is no hit, and clears only this far";
  return {"map build", "Build a map from posed scans or depth frames",
          "vestige map build scans --poses site/poses.json --voxel-m 0.1 -o site.vmap",
          with_recording_arguments(std::move(arguments)), run_map_build};
}

}  // namespace vestige::app
