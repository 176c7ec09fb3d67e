#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "vestige/scan.h"

namespace vestige::app {
namespace {

ExitCode run_colorize(const Values& values, const CommonFlags& flags) {
  const std::vector<std::string>& photos = values.all("--photos");
  const ColorizeReport report = colorize_scans(scan_input(values, values.all("SCAN")), values.text("--output"),
                                               {.photos = {photos.begin(), photos.end()},
                                                .camera = values.text("--camera"),
                                                .poses = values.text("--poses"),
                                                .photo_poses = values.text("--photo-poses"),
                                                .turn_rad = radians(values.number("--turn-deg", 0)),
                                                .drops_unpainted = values.has("--drop-unpainted")},
                                               run_options(flags));
  std::vector<std::string> shortfalls;
  if (report.painted == 0)
    shortfalls.emplace_back(
        "no photo sees any point, so nothing is written; check the poses: a camera has x right, y down and z forward");
  return print_result(report.warnings, to_json(report),
                      fmt::format("{} of {} points painted", report.painted, report.points), flags, shortfalls);
}

}  // namespace

Command scan_colorize_command() {
  return {
      "scan colorize", "Paint scans from photos",
      "vestige scan colorize s0.e57 --photos photos --camera camera.yaml --turn-deg 40 -o s0.ply",
      with_scan_input_arguments(
          {{"SCAN", "PATH", "Files or folders", Need::several},
           {"-o,--output", "FILE", "An .e57, .las, .laz, .ply, .pcd, .xyz or .csv file"},
           {"--photos", "PATH", "Photos, or folders of them (default: the images of the scans' bag)", Need::any},
           {"--camera", "FILE", "Its lens and mount (.yaml), or a KITTI calibration (default: as the bag says)",
            Need::optional},
           {"--poses", "PATH", "Of the scans, in place of their own, such as a poses.json", Need::optional},
           {"--photo-poses", "PATH", "A pose for each photo (default: that of the scan which it is named after)",
            Need::optional},
           {"--turn-deg", "N", "The scanner's turn from each of its photos to the next, anticlockwise", Need::optional},
           {"--drop-unpainted", "", "Write only the points that a photo sees", Need::flag}}),
      run_colorize};
}

}  // namespace vestige::app
