#include "host/io/cloud/ply.h"

#include <fmt/core.h>

#include "host/io/cloud/ply_records.h"

namespace vestige::io {

CloudFile read_ply_cloud(const Path& file, Detail detail) {
  PlyRecords records(file);
  for (const PlyElement& element : records.elements()) {
    if (element.name != "vertex") {
      records.skip(element);
      continue;
    }
    PointCollector collector(file, element.fields, detail);
    collector.reserve(records.room_for(element));
    for (std::size_t i = 0; i < element.count; ++i) collector.add(records.read(element));
    CloudFile result = std::move(collector).finish();
    for (const PlyElement& other : records.elements()) {
      if (&other != &element && other.count > 0) result.unread_fields.push_back("the element " + other.name);
    }
    return result;
  }
  fail(file, "has no vertex element");
}

std::unique_ptr<CloudWriter> ply_writer(const Path& file, const CloudLayout& layout) {
  constexpr std::array kTypes = {"uchar", "char", "ushort", "short", "uint", "int", "", "", "float", "double"};
  const std::vector<std::string> names =
      distinct_names(layout, {"x", "y", "z", "intensity", "red", "green", "blue"}, [](const std::string& name) {
        return std::ranges::count(kNormals, standard_name(name)) > 0 ? std::string(standard_name(name))
                                                                     : plain_name(name, "[]-.");
      });
  std::string header = fmt::format(
      "ply\nformat binary_little_endian 1.0\nelement vertex {0}\nproperty {1} x\nproperty {1} y\n"
      "property {1} z\n{2}{3}",
      layout.points, layout.allows_floats ? "float" : "double",
      layout.has_intensity ? "property float intensity\n" : "", layout.has_colors ? kPlyColors : "");
  std::vector<PointField> formats;
  for (std::size_t i = 0; i < names.size(); ++i) {
    PointField& format = formats.emplace_back(unscaled(layout.fields[i]));
    if (is_64_bit_integer(format.type)) format.type = FieldType::float64;
    header += fmt::format("property {} {}\n", kTypes.at(static_cast<std::size_t>(format.type)), names[i]);
  }
  return record_writer(file, layout, header + "end_header\n", [=](const PointRecord& point, std::string& bytes) {
    put_position(bytes, point.position_m, layout.allows_floats);
    if (layout.has_intensity) put(bytes, point.intensity);
    if (layout.has_colors) put(bytes, point.color);
    for (std::size_t i = 0; i < formats.size(); ++i) point.fields.put(i, point.index, formats[i], bytes);
  });
}

}  // namespace vestige::io
