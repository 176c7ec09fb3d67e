#include "host/site/mesh_frame.h"

#include <fmt/format.h>

#include "host/base/require.h"
#include "host/scan/downsample.h"

namespace vestige::site {
namespace {

/// The share of the area that lies flat at the low end of an axis, as a floor or a base does.
double base_share(const Mesh& mesh, const Bounds& bounds_m, int axis) {
  const double highest_m = bounds_m.min()[axis] + 0.03 * bounds_m.sizes()[axis];
  double base_m2 = 0;
  double all_m2 = 0;
  for (const auto& [a, b, c] : mesh.triangles) {
    const Vector3 normal_m2 = (mesh.vertices_m[b] - mesh.vertices_m[a]).cross(mesh.vertices_m[c] - mesh.vertices_m[a]);
    all_m2 += normal_m2.norm();
    if (std::max({mesh.vertices_m[a][axis], mesh.vertices_m[b][axis], mesh.vertices_m[c][axis]}) <= highest_m)
      base_m2 += std::abs(normal_m2[axis]);
  }
  return base_m2 / all_m2;
}

/// Modellers stand things on the plane through the origin, and a site has its ground at its lowest.
bool looks_y_up(const Mesh& mesh, const Bounds& bounds_m) {
  const Vector3 size_m = bounds_m.sizes();
  if (size_m.y() < 0.05 * size_m.z()) return false;  // A wall alone says nothing.
  const auto starts_at_zero = [&](int axis) { return std::abs(bounds_m.min()[axis]) <= 0.02 * size_m[axis]; };
  const double on_y = base_share(mesh, bounds_m, 1);
  const double on_z = base_share(mesh, bounds_m, 2);
  if (starts_at_zero(1) && !starts_at_zero(2) && on_y >= on_z) return true;
  return on_y > 0.02 && on_z < on_y / 10 && (starts_at_zero(1) || !starts_at_zero(2));
}

}  // namespace

Mesh in_site_frame(Mesh mesh, const MeshOptions& options) {
  require_within(options.unit_m, 1e-6, 1000, "`mesh.unit_m`");
  for (Vector3& vertex_m : mesh.vertices_m) {
    if (options.y_is_up) vertex_m = Vector3(vertex_m.x(), -vertex_m.z(), vertex_m.y());
    vertex_m *= options.unit_m;
  }
  return mesh;
}

std::vector<std::string> doubts_about_frame(const Mesh& mesh, const MeshOptions& options) {
  constexpr double kTallestM = 170;  // No church is higher.
  const Bounds bounds_m = scan::bounds_of(mesh.vertices_m);
  const bool is_y_up = !options.y_is_up && looks_y_up(mesh, bounds_m);
  std::vector<std::string> doubts;
  if (options.unit_m == 1 && bounds_m.sizes()[is_y_up ? 1 : 2] > kTallestM) {
    doubts.push_back(
        fmt::format("the mesh measures {:.0f} m; if it is in millimetres or another unit, give `mesh.unit_m`",
                    fmt::join(bounds_m.sizes(), " x ")));
  }
  if (is_y_up)
    doubts.emplace_back("the mesh looks as if y were up, and z is taken to be; if y is, give `mesh.y_is_up`");
  return doubts;
}

}  // namespace vestige::site
