#include "vestige/scan.h"

#include "apps/vestige/sensor_arguments.h"
#include "host/base/text.h"
#include "vestige/error.h"

namespace vestige::app {

Command scan_command() {
  return {"scan", "Read, convert, register and colour laser scans", "vestige scan register scans -o site"};
}

std::vector<Argument> with_scan_input_arguments(std::vector<Argument> others) {
  others.push_back({"--columns", "NAMES",
                    "Of text files, as in x,y,z,_,intensity,r,g,b (default: by the header, or guessed)",
                    Need::optional});
  others.push_back(
      {"--unit", "UNIT", "Of the files' coordinates, as in mm or us-ft (default: as they say, or m)", Need::optional});
  others.push_back(
      {"--source-crs", "CRS", "The files' coordinate system, in place of what they say; or none", Need::optional});
  others.push_back({"--crs", "CRS", "Transform into this system: EPSG:N, WKT or a .prj file", Need::optional});
  others.push_back({"--min-range-m", "M", "Drop points nearer than this to their scan's origin", Need::optional});
  others.push_back({"--max-range-m", "M", "Drop points farther than this", Need::optional});
  return joined(std::move(others), bag_arguments());
}

ScanInput scan_input(const Values& values, const std::vector<std::string>& paths) {
  ScanInput input{{paths.begin(), paths.end()}};
  const std::string columns = lower_case(values.text("--columns"));
  for (const std::string_view name : split(columns, ", ")) input.columns.emplace_back(name);
  input.min_range_m = values.number("--min-range-m", input.min_range_m);
  input.max_range_m = values.number("--max-range-m", input.max_range_m);
  input.crs = values.text("--crs");
  input.source_crs = values.text("--source-crs");
  input.unit = values.text("--unit");
  input.sensors = bag_options(values);
  return input;
}

Chessboard chessboard(const Values& values) {
  const std::string typed = values.text("--board");
  const std::vector<std::string_view> counts = split(typed, "xX");
  const auto count = [&](std::size_t i) {
    const auto value = counts.size() == 2 ? parse_count(counts[i]) : std::nullopt;
    if (!value || *value > INT16_MAX)
      throw InputError("--board takes the inner corners each way, as in 9x6, not " + in_quotes(typed));
    return static_cast<int>(*value);
  };
  return {count(0), count(1), values.number("--square-m", 0)};
}

Argument metric_argument() {
  return {"--metric", "NAME", "gicp (default), point-to-plane or point-to-point", Need::optional};
}

IcpMetric icp_metric(const Values& values) {
  return std::array{IcpMetric::gicp, IcpMetric::point_to_plane, IcpMetric::point_to_point}.at(
      values.choice("--metric", {"gicp", "point-to-plane", "point-to-point"}));
}

}  // namespace vestige::app
