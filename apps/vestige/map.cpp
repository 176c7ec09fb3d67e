#include "vestige/map.h"

#include <fmt/format.h>

#include "apps/vestige/sensor_arguments.h"

namespace vestige::app {

Command map_command() {
  return {"map", "Build, convert, merge and share maps of occupancy, colour and temperature",
          "vestige map build frames -o site.vmap"};
}

ExitCode print_map(const MapInfo& info, const std::string& file, const CommonFlags& flags) {
  std::string summary = fmt::format("{}: {} occupied and {} free voxels of {:g} m, from {} measurement{}, in {} bytes",
                                    file, info.occupied, info.free, info.voxel_m, info.measurements,
                                    info.measurements == 1 ? "" : "s", info.file_bytes);
  const auto line_of = [](const Vector3& at_m) { return fmt::format("{:.3f}", fmt::join(at_m, ", ")); };
  if (!info.bounds_m.isEmpty())
    summary += fmt::format("\nfrom {} to {} m", line_of(info.bounds_m.min()), line_of(info.bounds_m.max()));
  if (!info.shift_m.isZero()) summary += fmt::format("\nmoved by {} m", line_of(info.shift_m));
  if (info.with_color > 0) summary += fmt::format("\n{} have a colour", info.with_color);
  if (info.min_c && info.max_c)
    summary += fmt::format("\n{} have a temperature, from {:.1f} to {:.1f} C", info.with_temperature, *info.min_c,
                           *info.max_c);
  if (!info.poses_from.empty()) summary += "\nposes from " + info.poses_from;
  return print_result(info.warnings, to_json(info), summary + latency_line(info.sensors), flags, info.shortfalls);
}

}  // namespace vestige::app
