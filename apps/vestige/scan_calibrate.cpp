#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "vestige/scan.h"

namespace vestige::app {
namespace {

ExitCode run_calibrate(const Values& values, const CommonFlags& flags) {
  const std::vector<std::string>& photos = values.all("--photos");
  Chessboard board = chessboard(values);
  if (values.has("--board-size-m")) board.size_m = Vector2(values.numbers("--board-size-m", "W,H").data());
  const CalibrateReport report =
      calibrate_camera(scan_input(values, values.all("SCAN")), values.text("--output"),
                       {{photos.begin(), photos.end()}, board, values.text("--camera")}, run_options(flags));
  std::string summary;
  for (const CalibrateReport::Pair& pair : report.pairs) {
    summary += fmt::format("{}: {}\n", pair.photo.string(),
                           pair.problem.empty() ? fmt::format("{:.2f} px", pair.error_px.value_or(0)) : pair.problem);
  }
  if (!report.scanner_from_camera) {
    return print_result(report.warnings, to_json(report), summary, flags,
                        {"nothing is written: it takes three pairs that agree, with the board in different places"});
  }
  return print_result(report.warnings, to_json(report),
                      summary + fmt::format("{}: {:.2f} px RMS", values.text("--output"), report.error_px), flags);
}

}  // namespace

Command scan_calibrate_command() {
  return {
      "scan calibrate", "Find where a camera sits on the scanner, from a chessboard that both saw",
      "vestige scan calibrate pairs --photos pairs --board 9x6 --square-m 0.08 --board-size-m 0.9,0.66 -o camera.yaml",
      with_scan_input_arguments(
          {{"SCAN", "PATH", "Files or folders: a scan for each pose of the board", Need::several},
           {"-o,--output", "FILE", "The camera file (.yaml)"},
           {"--photos", "PATH", "A photo for each scan, by name or in order (default: those of the scans' bag)",
            Need::any},
           {"--board", "CxR", "The pattern's inner corners, as in 9x6"},
           {"--square-m", "M", "A square's side"},
           {"--board-size-m", "W,H", "Of the board, with the pattern in its middle (default: the pattern's)",
            Need::optional},
           {"--camera", "FILE", "With the lens (default: calibrated from these photos)", Need::optional}}),
      run_calibrate};
}

}  // namespace vestige::app
