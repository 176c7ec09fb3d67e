#include <fmt/format.h>

#include "apps/vestige/command.h"
#include "host/base/text.h"
#include "vestige/scan.h"

namespace vestige::app {
namespace {

ExitCode run_info(const Values& values, const CommonFlags& flags) {
  const ScanInfo info = describe_scans(scan_input(values, values.all("SCAN")), run_options(flags));
  std::string summary;
  for (const ScanFacts& scan : info.scans) {
    summary += fmt::format("{}{}: {}, {} points{}{}{}\n", printable(scan.label()),
                           scan.name.empty() ? "" : fmt::format(" {}", in_quotes(scan.name)), scan.format, scan.points,
                           scan.has_intensity ? ", intensity" : "", scan.has_colors ? ", colour" : "",
                           scan.file_from_scan ? ", a pose" : "");
    if (!scan.fields.empty()) summary += fmt::format("  fields: {}\n", fmt::join(scan.fields, ", "));
    if (scan.images > 0) summary += fmt::format("  images: {}\n", scan.images);
    if (!scan.coordinate_system.empty()) summary += fmt::format("  coordinate system: {}\n", scan.coordinate_system);
  }
  summary += fmt::format("{} points, and {} dropped\nmin {:.3f}\nmax {:.3f}", info.points(), info.dropped_points(),
                         fmt::join(info.bounds_m.min(), " "), fmt::join(info.bounds_m.max(), " "));
  return print_result(info.warnings, to_json(info), summary, flags);
}

}  // namespace

Command scan_info_command() {
  return {"scan info", "Count the points of scans, and give their bounds", "vestige scan info site.e57",
          with_scan_input_arguments({{"SCAN", "PATH", "Files or folders", Need::several}}), run_info};
}

}  // namespace vestige::app
