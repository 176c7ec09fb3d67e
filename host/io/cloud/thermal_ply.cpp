#include "host/io/cloud/thermal_ply.h"

#include <fmt/core.h>

#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {

ThermalPlyWriter::ThermalPlyWriter(const Path& file, const Layout& layout) : out_(file), layout_(layout) {
  out_.write(fmt::format(
      "ply\nformat binary_little_endian 1.0\nelement vertex {0}\nproperty {1} x\nproperty {1} y\nproperty {1} z\n"
      "{2}{3}end_header\n",
      layout.points, layout.as_floats ? "float" : "double",
      layout.has_colors ? "property uchar red\nproperty uchar green\nproperty uchar blue\n" : "",
      layout.has_temperatures ? "property float temperature\n" : ""));
}

void ThermalPlyWriter::add(const Vector3& position_m, const std::optional<Rgb>& color, float temperature_c) {
  record_.clear();
  put_position(record_, position_m, layout_.as_floats);
  if (layout_.has_colors) put(record_, color.value_or(geometry::kNoColor));
  if (layout_.has_temperatures) put(record_, temperature_c);
  out_.write(record_);
}

}  // namespace vestige::io
