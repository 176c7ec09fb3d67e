#include "vestige/slam.h"

#include <fmt/core.h>

#include "apps/vestige/scene_arguments.h"
#include "apps/vestige/sensor_arguments.h"

namespace vestige::app {
namespace {

ExitCode run_slam_command(const Values& values, const CommonFlags& flags) {
  SlamJobOptions options{values.text("DATASET"),     values.text("RIGHT"),
                         values.text("--rig"),       values.text("--truth"),
                         values.number("--rate-hz"), {.closes_loops = !values.has("--no-loops")}};
  if (values.has("--features")) options.slam.features = values.whole_numbers("--features", "N")[0];
  if (values.has("--deterministic")) options.slam.maps_in_background = false;
  options.sensors = sensor_options(values, flags, values.all("DATASET"));
  const SlamReport report = run_slam(options, values.text("--output"), run_options(flags));
  std::string summary = "No map.";
  if (!report.maps.empty()) {
    const SlamMap& map = report.maps.front();
    summary = fmt::format("{} of {} frames placed; {} keyframes, {} points, {} loops; {:.1f} s of video in {:.1f} s",
                          map.trajectory.size(), report.frames, map.keyframes.size(), map.points.size(),
                          map.loops.size(), report.video_s, report.wall_s);
    if (const auto& error = report.error) {
      summary +=
          fmt::format("\nError of {} frames: {:.2f} cm RMS, {:.2f} cm at most (standing still: {:.1f} cm RMS)",
                      error->compared, 100 * error->rms_m, 100 * error->largest_m, 100 * error->standing_still_rms_m);
    }
    summary += latency_line(report.sensors) + page_line(values.text("--output"));
  }
  return print_result(report.warnings, to_json(report), summary, flags, report.shortfalls);
}

}  // namespace

Command slam_command() {
  const Need optional = Need::optional;
  return {
      "slam", "Find a stereo camera's trajectory and a map of points from its images",
      "vestige slam MH_01_easy -o track --truth MH_01_easy.txt",
      joined(
          {
              {"DATASET", "PATH",
               "A folder as EuRoC's or KITTI's, or with a rig.yaml; a bag; ros2://; or the left camera"},
              {"RIGHT", "PATH", "The right camera's folder, device or pipeline", optional},
              {"-o,--output", "DIR", "Where trajectory.tum, map.ply, trajectory.svg, slam.json and index.html go"},
              {"--rig", "FILE", "A rig.yaml, in place of the data's own calibration", optional},
              {"--truth", "FILE", "True poses in the rows of TUM, EuRoC or KITTI; the error is then given", optional},
              {"--rate-hz", "HZ", "For folders of images that have no times (default: 20)", optional},
              {"--features", "N", "In each frame (default: one for 300 pixels, from 600 to 2000)", optional},
              {"--no-loops", "", "Close no loops", Need::flag},
              {"--deterministic", "", "Map each keyframe before the next frame, as for recordings, even if live",
               Need::flag},
          },
          joined(bag_arguments(), live_arguments())),
      run_slam_command};
}

}  // namespace vestige::app
