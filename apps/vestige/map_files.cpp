// The commands that read maps.
#include "apps/vestige/command.h"
#include "vestige/map.h"

namespace vestige::app {
namespace {

ExitCode run_map_info(const Values& values, const CommonFlags& flags) {
  return print_map(describe_map(values.text("FILE"), run_options(flags)), values.text("FILE"), flags);
}

ExitCode run_map_convert(const Values& values, const CommonFlags& flags) {
  MapConvertOptions options{.recenters = values.has("--recenter")};
  if (values.has("--box-m")) {
    const std::vector<double> corners_m = values.numbers("--box-m", "X0,Y0,Z0,X1,Y1,Z1");
    options.box_m = Bounds(Vector3(corners_m.data())).extend(Vector3(&corners_m[3]));
  }
  return print_map(convert_map(values.text("IN"), values.text("OUT"), options, run_options(flags)), values.text("OUT"),
                   flags);
}

ExitCode run_map_merge(const Values& values, const CommonFlags& flags) {
  const std::vector<std::string>& inputs = values.all("MAP");
  return print_map(
      merge_maps({inputs.begin(), inputs.end()}, values.text("--output"), values.text("--base"), run_options(flags)),
      values.text("--output"), flags);
}

}  // namespace

Command map_info_command() {
  return {"map info",
          "Check a map, and count its voxels",
          "vestige map info site.vmap --json",
          {{"FILE", "FILE", "A .vmap, or OctoMap's .bt or .ot"}},
          run_map_info};
}

Command map_convert_command() {
  return {"map convert",
          "Write a map in another format, or a part of it",
          "vestige map convert campus.bt campus.vmap",
          {{"IN", "FILE", "A .vmap, or OctoMap's .bt or .ot"},
           {"OUT", "FILE", ".vmap, .bt, .ot or .ply"},
           {"--box-m", "X0,Y0,Z0,X1,Y1,Z1", "Keep only what lies between these corners", Need::optional},
           {"--recenter", "", "Move the map's middle near the origin, as OctoMap needs", Need::flag}},
          run_map_convert};
}

Command map_merge_command() {
  return {"map merge",
          "Add maps up, counting each measurement once",
          "vestige map merge north.vmap south.vmap -o site.vmap",
          {{"MAP", "FILE", "Maps with one size of voxel", Need::several},
           {"-o,--output", "FILE", ".vmap, .bt, .ot or .ply"},
           {"--base", "FILE", "A map that several of them grew from", Need::optional}},
          run_map_merge};
}

}  // namespace vestige::app
