#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "vestige/scan.h"

namespace vestige::app {

Command scan_mount_command() {
  return {"scan mount",
          "Find where the scanner sits on a tracker's marker, from pairs of poses",
          "vestige scan mount --marker marker.txt --scanner scanner.txt -o mount.txt",
          {{"--marker", "PATH", "The marker's poses, from the tracker"},
           {"--scanner", "PATH", "The scanner's poses at the same moments, in the tracker's frame"},
           {"-o,--output", "FILE", "marker_from_scanner (.txt), for 'scan register --mount'"}},
          [](const Values& values, const CommonFlags& flags) {
            const MountReport report =
                calibrate_mount(values.text("--marker"), values.text("--scanner"), values.text("--output"));
            const auto worst = [&](auto error) { return std::ranges::max(report.pairs, {}, error).*error; };
            return print_result(
                report.warnings, to_json(report),
                fmt::format("{}: {} pairs, all within {:.1f} mm and {:.3f} degrees", values.text("--output"),
                            report.pairs.size(), 1000 * worst(&MountReport::Pair::error_m),
                            degrees(worst(&MountReport::Pair::error_rad))),
                flags);
          }};
}

}  // namespace vestige::app
