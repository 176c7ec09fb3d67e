#include <fmt/core.h>

#include "apps/vestige/scene_arguments.h"
#include "apps/vestige/sensor_arguments.h"
#include "vestige/error.h"

namespace vestige::app {
namespace {

ExitCode run_localize(const Values& values, const CommonFlags& flags) {
  LocalizeOptions options{.site = {{values.all("--site").begin(), values.all("--site").end()}, values.text("--poses")},
                          .mounts = sensor_mounts(values),
                          .height_m = values.number("--height-m")};
  options.site.mesh = mesh_options(values);
  options.odometry_error = values.number("--odometry-error", options.odometry_error);
  options.start = rough_pose(values);
  options.sensors = sensor_options(values, flags, values.all("LOG"));
  if (values.has("--system")) options.system = values.whole_numbers("--system", "ID")[0];
  const Localization result = localize(values.text("LOG"), options, values.text("--output"), run_options(flags));
  return print_result(
      result.warnings, to_json(result),
      fmt::format("{} of {} scans tracked{}", std::ranges::count(result.scans, Fix::tracking, &LocatedScan::fix),
                  result.scans.size(), latency_line(result.sensors) + page_line(values.text("--output"))),
      flags, result.shortfalls);
}

}  // namespace

std::vector<Argument> rough_pose_arguments() {
  return {{"--start", "X,Y,Z[,YAW_DEG]", "Roughly, in the site (default: anywhere)", Need::optional},
          {"--spread-m", "M", "How far off the start may be (default: 1.5)", Need::optional}};
}

std::optional<RoughPose> rough_pose(const Values& values) {
  std::optional<RoughPose> pose;
  for (const auto& n : each_numbers(values, "--start", {"X,Y,Z", "X,Y,Z,YAW_DEG"})) {
    RoughPose& start = pose.emplace(RoughPose{Vector3(n.data())});
    if (n.size() == 4) start.yaw_rad = radians(n[3]);
    start.spread_m = values.number("--spread-m", start.spread_m);
  }
  if (values.has("--spread-m") && !pose) throw InputError("--spread-m needs a --start");
  return pose;
}

Command localize_command() {
  const Need optional = Need::optional;
  return {
      "localize", "Find a vehicle's trajectory in a site from its laser scans or depth images",
      "vestige localize flight1.camera.tlog --site church.ply -o track",
      joined(
          with_mount_arguments(with_mesh_arguments({
              {"LOG", "PATH", "A .tlog, a CARMEN log, a bag, a folder of sweeps or depth frames, or ros2://"},
              {"--map,--site", "PATH", "A mesh, a map, point clouds, or a CARMEN log with good poses", Need::several},
              {"-o,--output", "DIR", "Where trajectory.tum, localization.json and index.html go"},
              {"--poses", "PATH", "Of the point clouds, in place of their own", optional},
              {"--height-m", "Z", "The scanner stays at this z, as on a ground robot", optional},
              {"--odometry-error", "SHARE", "Of each move and turn (default: 0.1)", optional},
              {"--system", "ID", "Which vehicle of a .tlog (default: the first with a scanner)", optional},
          })),
          joined(joined(rough_pose_arguments(), bag_arguments()), live_arguments())),
      run_localize};
}

}  // namespace vestige::app
