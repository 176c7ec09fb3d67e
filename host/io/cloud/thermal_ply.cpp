#include "host/io/cloud/thermal_ply.h"

#include <fmt/core.h>

#include <fstream>

#include "host/base/text.h"
#include "host/io/cloud/cloud_writer.h"

namespace vestige::io {
namespace {

std::string header_for(const ThermalPlyWriter::Layout& layout) {
  return fmt::format(
      "ply\nformat binary_little_endian 1.0\nelement vertex {0}\nproperty {1} x\nproperty {1} y\nproperty {1} z\n"
      "{2}{3}end_header\n",
      layout.points, layout.as_floats ? "float" : "double",
      layout.has_colors ? "property uchar red\nproperty uchar green\nproperty uchar blue\n" : "",
      layout.has_temperatures ? "property float temperature\n" : "");
}

}  // namespace

bool is_thermal_ply(const Path& file) {
  std::string start(256, 0);
  std::ifstream(file, std::ios::binary).read(start.data(), std::ssize(start));
  const std::vector<std::string_view> words = split(start, " \n");
  const auto has = [&](const char* name) {
    return start.substr(0, start.find("end_header")).find(name) != std::string::npos;
  };
  return words.size() > 6 &&
         start.starts_with(header_for({parse_count(words[6]).value_or(0), true, has("red"), has("temperature")}));
}

ThermalPlyWriter::ThermalPlyWriter(const Path& file, const Layout& layout) : out_(file), layout_(layout) {
  out_.write(header_for(layout));
}

void ThermalPlyWriter::add(const Vector3& position_m, const std::optional<Rgb>& color, float temperature_c) {
  record_.clear();
  put_position(record_, position_m, layout_.as_floats);
  if (layout_.has_colors) put(record_, color.value_or(geometry::kNoColor));
  if (layout_.has_temperatures) put(record_, temperature_c);
  out_.write(record_);
}

}  // namespace vestige::io
