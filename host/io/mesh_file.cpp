#include "host/io/mesh_file.h"

#include <open3d/io/TriangleMeshIO.h>
#include <open3d/utility/Logging.h>

#include <algorithm>

#include "host/io/ply.h"

namespace vestige::io {

Mesh read_mesh(const Path& file) {
  const std::string extension = extension_of(file);
  if (extension != ".ply" && extension != ".obj" && extension != ".stl")
    fail(file, "meshes are read from .ply, .obj and .stl files; convert this one");
  if (MappedFile(file).bytes().empty()) fail(file, "is empty");
  if (extension == ".ply") read_ply_cloud(file);  // Checks the header's vertex count before Open3D trusts it.
  open3d::geometry::TriangleMesh read;
  open3d::utility::VerbosityContextManager silence(open3d::utility::VerbosityLevel::Error);
  silence.Enter();
  bool complete = false;
  try {
    // Open3D's usual reader of OBJ files drops every face that is not a triangle.
    complete = extension == ".obj" ? open3d::io::ReadTriangleMeshFromOBJ(file.string(), read, {})
                                   : open3d::io::ReadTriangleMesh(file.string(), read);
  } catch (const std::exception&) {
    complete = false;
  }
  silence.Exit();
  if (!complete) fail(file, "is damaged or cut off; copy or export it again");
  if (read.triangles_.empty()) fail(file, "has no triangles; give a point cloud under 'scans'");

  Mesh mesh{.vertices_m = std::move(read.vertices_)};
  if (!std::ranges::all_of(mesh.vertices_m, [](const Vector3& v) { return v.allFinite(); })) {
    fail(file, "has a vertex that is not finite");
  }
  constexpr double kFarthestInFloatsM = 2e4;  // Steps of 2 mm.
  if (extension != ".ply" &&
      std::ranges::any_of(mesh.vertices_m, [](const Vector3& v) { return v.norm() > kFarthestInFloatsM; })) {
    fail(
        file,
        "has coordinates too large for single precision; check that it is in metres, and save it as .ply with doubles");
  }
  for (const Eigen::Vector3i& triangle : read.triangles_) {
    if (triangle.minCoeff() < 0 || triangle.maxCoeff() >= std::ssize(mesh.vertices_m)) {
      fail(file, "has a triangle whose vertex does not exist");
    }
    mesh.triangles.push_back({triangle[0], triangle[1], triangle[2]});
  }
  if (read.vertex_colors_.size() != mesh.vertices_m.size()) return mesh;
  for (const Vector3& color : read.vertex_colors_) {
    const auto level = [&](int c) {
      return static_cast<std::uint8_t>(std::lround(255 * std::clamp(color[c], 0.0, 1.0)));
    };
    mesh.colors.push_back({level(0), level(1), level(2)});
  }
  return mesh;
}

}  // namespace vestige::io
