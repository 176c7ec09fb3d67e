#include "host/io/mesh/mesh_module.h"

#include <open3d/io/TriangleMeshIO.h>
#include <open3d/utility/Logging.h>

#include <algorithm>

extern "C" bool vestige_parse_stl(const char* file, vestige::Mesh* mesh) {
  open3d::geometry::TriangleMesh read;
  open3d::utility::VerbosityContextManager silence(open3d::utility::VerbosityLevel::Error);
  silence.Enter();
  bool complete = false;
  try {
    complete = open3d::io::ReadTriangleMesh(file, read);
  } catch (const std::exception&) {
    complete = false;
  }
  silence.Exit();
  mesh->vertices_m = std::move(read.vertices_);
  for (const Eigen::Vector3i& corners : read.triangles_)
    mesh->triangles.push_back({corners[0], corners[1], corners[2]});
  if (read.vertex_colors_.size() != mesh->vertices_m.size()) return complete;
  for (const Eigen::Vector3d& color : read.vertex_colors_) {
    const auto level = [&](int c) {
      return static_cast<std::uint8_t>(std::lround(255 * std::clamp(color[c], 0.0, 1.0)));
    };
    mesh->colors.push_back({level(0), level(1), level(2)});
  }
  return complete;
}
