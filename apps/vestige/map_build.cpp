#include "apps/vestige/sensor_arguments.h"
#include "vestige/error.h"
#include "vestige/map.h"
#include "vestige/scan.h"

namespace vestige::app {
namespace {

ExitCode run_map_build(const Values& values, const CommonFlags& flags) {
  ScanInput input = scan_input(values, values.all("INPUT"));
  MapBuildOptions options{
      .paths = std::move(input.paths),
      .poses = values.text("--poses"),
      .voxel_m = values.number("--voxel-m"),
      .limits = {input.max_range_m, values.number("--no-return-m", 0)},
      .min_range_m = input.min_range_m,
      .columns = std::move(input.columns),
      .depth_unit_m = values.number("--depth-unit-m"),
      .rig = rig_recording(values),
      .adds_to_output = values.has("--add"),
      .memory_bytes = values.bytes("--memory-mb", MapBuildOptions().memory_bytes),
      .sensors = sensor_options(values, flags, values.all("INPUT")),
      .pose_source =
          static_cast<PoseSource>(values.choice("--poses-from", {"auto", "given", "lidar", "slam", "localize"})),
      .site = {{values.all("--site").begin(), values.all("--site").end()}, values.text("--site-poses")},
      .start = rough_pose(values),
      .trajectory = values.text("--trajectory"),
      .sync_s = values.number("--sync-s", MapBuildOptions().sync_s)};
  if (values.has("--server")) options.server = map_link(values, flags);
  if (!options.server && (values.has("--robot") || values.has("--map") || values.has("--sync-s")))
    throw InputError("--robot, --map and --sync-s need a --server");
  if (values.has("--intrinsics")) {
    const std::vector<double> k = values.numbers("--intrinsics", "FX,FY,CX,CY");
    options.lens = Lens{.focal_px = {k[0], k[1]}, .center_px = {k[2], k[3]}};
  }
  return print_map(build_map(options, values.text("--output"), run_options(flags)), values.text("--output"), flags);
}

}  // namespace

Command map_build_command() {
  std::vector<Argument> arguments = with_scan_input_arguments(
      {{"INPUT", "PATH", "Scans; folders of scans, depth frames or stereo pairs; a bag; or ros2://", Need::several},
       {"-o,--output", "FILE", "The map: .vmap, .bt, .ot or .ply"},
       {"--voxel-m", "M", "A voxel's side (default: 0.05)", Need::optional},
       {"--poses", "PATH", "In place of the inputs' own", Need::optional},
       {"--poses-from", "WHAT", "given, lidar, slam or localize (default: given, if the input has any)",
        Need::optional},
       {"--site", "PATH", "Localise in this mesh, map or scan; again for more scans", Need::repeated},
       {"--site-poses", "PATH", "Of the site's scans, in place of their own", Need::optional},
       {"--trajectory", "FILE", "Write the sensor's poses there, in TUM's rows", Need::optional},
       {"--sync-s", "S", "How often the server gets the new measurements (default: 2)", Need::optional},
       {"--add", "", "Add to the output, if it is there", Need::flag},
       {"--no-return-m", "M", "How far a depth pixel without a return clears (default: 0)", Need::optional},
       {"--intrinsics", "FX,FY,CX,CY", "Of depth frames (default: camera-intrinsics.txt)", Need::optional},
       {"--depth-unit-m", "M", "Of a count in depth frames (default: 0.001; TUM 0.0002)", Need::optional},
       {"--memory-mb", "MB", "Voxels that would exceed it wait in files beside the output (default: 1024)",
        Need::optional},
       {"--rig", "FILE", "The inputs are this rig's recordings", Need::optional}});
  std::ranges::find(arguments, "--max-range-m", &Argument::names)->help =
      "A farther return is no hit, and clears only this far";
  arguments =
      joined(joined(joined(std::move(arguments), rough_pose_arguments()), live_arguments()), map_link_arguments());
  std::ranges::find(arguments, "--server", &Argument::names)->help = "Keep in step with this map server";
  return {"map build", "Build a map from scans, depth frames or stereo pairs, recorded or live",
          "vestige map build scans --poses site/poses.json --voxel-m 0.1 -o site.vmap",
          with_recording_arguments(std::move(arguments)), run_map_build};
}

}  // namespace vestige::app
