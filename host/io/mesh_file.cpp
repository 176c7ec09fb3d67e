#include "host/io/mesh_file.h"

#include <algorithm>

#include "host/io/mesh_module.h"
#include "host/io/ply.h"
#include "kernels/backends/module.h"
#include "vestige/error.h"

namespace vestige::io {

Mesh read_mesh(const Path& file) {
  const std::string extension = extension_of(file);
  if (extension != ".ply" && extension != ".obj" && extension != ".stl")
    fail(file, "meshes are read from .ply, .obj and .stl files; convert this one");
  if (MappedFile(file).bytes().empty()) fail(file, "is empty");
  if (extension == ".ply") read_ply_cloud(file);  // Checks the header's vertex count before Open3D trusts it.
  std::string fault;
  auto* parse = reinterpret_cast<decltype(&vestige_parse_mesh)>(
      kernels::find_in_module("libvestige_mesh.so", "vestige_parse_mesh", fault));
  if (parse == nullptr) throw Error("meshes cannot be read: " + fault + "; install Vestige and Open3D again");
  Mesh mesh;
  if (!parse(file.c_str(), extension == ".obj", &mesh)) fail(file, "is damaged or cut off; copy or export it again");
  if (mesh.triangles.empty()) fail(file, "has no triangles; give a point cloud under 'scans'");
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
  for (const auto& triangle : mesh.triangles) {
    if (std::ranges::min(triangle) < 0 || std::ranges::max(triangle) >= std::ssize(mesh.vertices_m))
      fail(file, "has a triangle whose vertex does not exist");
  }
  return mesh;
}

}  // namespace vestige::io
