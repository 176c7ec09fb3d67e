#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "vestige/scan.h"

namespace vestige::app {

Command scan_convert_command() {
  return {"scan convert", "Write scans in another format", "vestige scan convert site.e57 site.las",
          with_scan_input_arguments(
              {{"IN", "PATH", "A file or a folder of scans"},
               {"OUT", "PATH", "An .e57, .las, .laz, .copc.laz, .ply, .pcd, .xyz or .csv file; else a 3DTK folder"},
               {"--poses", "PATH", "In place of the scans' own, such as a poses.json", Need::optional}}),
          [](const Values& values, const CommonFlags& flags) {
            const ScanInfo info = convert_scans(scan_input(values, values.all("IN")), values.text("OUT"),
                                                values.text("--poses"), run_options(flags));
            return print_result(
                info.warnings, to_json(info),
                fmt::format("{}: {} points, and {} dropped", values.text("OUT"), info.points(), info.dropped_points()),
                flags);
          }};
}

}  // namespace vestige::app
