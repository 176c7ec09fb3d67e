#include "host/io/mesh/ply_mesh.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/io/cloud/ply_records.h"
#include "host/io/mesh/polygons.h"

namespace vestige::io {
namespace {

void read_ply_vertices(const Path& file, const PlyElement& element, PlyRecords& records, Mesh& mesh) {
  PointCollector collector(file, element.fields);
  collector.reserve(records.room_for(element));
  for (std::size_t i = 0; i < element.count; ++i) collector.keep(records.read(element));
  Cloud cloud = std::move(collector).finish().cloud;
  mesh.vertices_m = std::move(cloud.points_m);
  mesh.colors = std::move(cloud.colors);
}

void read_ply_faces(const Path& file, const PlyElement& element, PlyRecords& records, Polygons& faces) {
  std::vector<std::size_t> lists;  // Up to that of the corners.
  for (std::size_t i = 0; lists.empty() || !element.fields[lists.back()].name.starts_with("vertex_ind"); ++i) {
    if (i == element.fields.size()) fail(file, "its faces have no list named vertex_indices");
    if (element.list_lengths[i]) lists.push_back(i);
  }
  for (std::size_t i = 0; i < element.count; ++i) {
    const std::vector<double>& lengths = records.read(element);
    std::size_t end = 0;
    for (const std::size_t list : lists) end += static_cast<std::size_t>(lengths[list]);
    faces.add(std::span(records.items()).first(end).last(static_cast<std::size_t>(lengths[lists.back()])));
  }
}

}  // namespace

bool ply_has_faces(const Path& file) {
  return std::ranges::any_of(PlyRecords(file).elements(),
                             [](const PlyElement& element) { return element.name == "face" && element.count > 0; });
}

Mesh read_ply_mesh(const Path& file) {
  PlyRecords records(file);
  Mesh mesh;
  Polygons faces;
  for (const PlyElement& element : records.elements()) {
    if (element.name == "vertex") {
      read_ply_vertices(file, element, records, mesh);
    } else if (element.name == "face" && element.count > 0) {
      read_ply_faces(file, element, records, faces);
    } else {
      records.skip(element);
    }
  }
  mesh.triangles = faces.triangles(file, mesh.vertices_m);
  return mesh;
}

void write_ply_mesh(const Path& file, const Mesh& mesh) {
  OutputFile out(file);
  out.write(fmt::format(
      "ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty double x\nproperty double y\nproperty double "
      "z\n{}element face {}\nproperty list uchar int vertex_indices\nend_header\n",
      mesh.vertices_m.size(), mesh.colors.empty() ? "" : kPlyColors, mesh.triangles.size()));
  for (std::size_t i = 0; i < mesh.vertices_m.size(); ++i) {
    out.write(mesh.vertices_m[i].data(), sizeof(Vector3));
    if (!mesh.colors.empty()) out.write(mesh.colors[i].data(), sizeof(Rgb));
  }
  for (const auto& triangle : mesh.triangles) {
    out.write("\3");
    out.write(triangle.data(), sizeof triangle);
  }
  out.close();
}

}  // namespace vestige::io
