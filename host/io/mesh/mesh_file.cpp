#include "host/io/mesh/mesh_file.h"

#include <algorithm>

#include "host/io/mesh/mesh_module.h"
#include "host/io/mesh/obj.h"
#include "host/io/mesh/ply_mesh.h"
#include "kernels/backends/module.h"
#include "kernels/runtime/profile.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

Mesh read_stl(const Path& file) {
  std::string fault;
  auto* parse = reinterpret_cast<decltype(&vestige_parse_stl)>(
      kernels::find_in_module("libvestige_mesh.so", "vestige_parse_stl", fault));
  if (parse == nullptr) throw Error("STL files cannot be read: " + fault + "; install Vestige and Open3D again");
  Mesh mesh;
  if (!parse(file.c_str(), &mesh)) fail(file, "is damaged or cut off; copy or export it again");
  constexpr double kFarthestInFloatsM = 2e4;  // Steps of 2 mm.
  if (std::ranges::any_of(mesh.vertices_m, [](const Vector3& v) { return v.norm() > kFarthestInFloatsM; })) {
    fail(file,
         "has coordinates too large for single precision; check that it is in metres, and save it as .ply or .obj");
  }
  for (const auto& triangle : mesh.triangles) {
    if (std::ranges::min(triangle) < 0 || std::ranges::max(triangle) >= std::ssize(mesh.vertices_m))
      fail(file, "has a triangle whose vertex does not exist");
  }
  return mesh;
}

}  // namespace

Mesh read_mesh(const Path& file) {
  const kernels::Profiled profiled(kernels::Work::files);
  const std::string extension = extension_of(file);
  if (extension != ".ply" && extension != ".obj" && extension != ".stl")
    fail(file, "meshes are read from .ply, .obj and .stl files; convert this one");
  if (MappedFile(file).bytes().empty()) fail(file, "is empty");
  Mesh mesh = (extension == ".ply" ? read_ply_mesh : extension == ".obj" ? read_obj : read_stl)(file);
  if (mesh.triangles.empty()) fail(file, "has no triangles; give a point cloud under 'scans'");
  constexpr double kFarthestVertexM = 1e9;
  if (!std::ranges::all_of(mesh.vertices_m, [](const Vector3& v) { return v.norm() < kFarthestVertexM; }))
    fail(file, "has a vertex that is not finite, or over a million kilometres away");
  return mesh;
}

}  // namespace vestige::io
