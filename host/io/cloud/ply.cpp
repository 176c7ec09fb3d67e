#include "host/io/cloud/ply.h"

#include <fmt/core.h>

#include "host/io/cloud/ply_records.h"

namespace vestige::io {

CloudFile read_ply_cloud(const Path& file) {
  PlyRecords records(file);
  for (const PlyElement& element : records.elements()) {
    if (element.name != "vertex") {
      records.skip(element);
      continue;
    }
    PointCollector collector(file, element.fields);
    collector.reserve(records.room_for(element));
    for (std::size_t i = 0; i < element.count; ++i) collector.add(records.read(element));
    return std::move(collector).finish();
  }
  fail(file, "has no vertex element");
}

std::unique_ptr<CloudWriter> ply_writer(const Path& file, const CloudLayout& layout) {
  return record_writer(
      file,
      fmt::format("ply\nformat binary_little_endian 1.0\nelement vertex {0}\nproperty {1} x\nproperty {1} y\n"
                  "property {1} z\n{2}{3}end_header\n",
                  layout.points, layout.allows_floats ? "float" : "double",
                  layout.has_intensity ? "property float intensity\n" : "", layout.has_colors ? kPlyColors : ""),
      [=](const PointRecord& point, std::string& bytes) {
        put_position(bytes, point.position_m, layout.allows_floats);
        if (layout.has_intensity) put(bytes, point.intensity);
        if (layout.has_colors) put(bytes, point.color);
      });
}

}  // namespace vestige::io
