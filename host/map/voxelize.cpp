#include "host/map/voxelize.h"

namespace vestige::map {
namespace {

/// What is left of a triangle between planes.
struct Facet {
  static constexpr int kMostCorners = 12;  // Six planes make nine; rounding may repeat some.
  std::array<Vector3, kMostCorners> corners;
  int count = 0;

  void add(const Vector3& corner) {
    if (count < kMostCorners) corners[count++] = corner;
  }

  [[nodiscard]] Facet on_side(int axis, double plane, double side) const {
    Facet kept;
    for (int i = 0; i < count; ++i) {
      const Vector3& from = corners[i];
      const Vector3& to = corners[i + 1 == count ? 0 : i + 1];
      const double from_depth = side * (from[axis] - plane);
      const double to_depth = side * (to[axis] - plane);
      if (from_depth >= 0) kept.add(from);
      if (from_depth * to_depth < 0) kept.add(from + (to - from) * (from_depth / (from_depth - to_depth)));
    }
    return kept;
  }

  [[nodiscard]] Facet between(int axis, double low, double high) const {
    return on_side(axis, low, 1).on_side(axis, high, -1);
  }
};

}  // namespace

Mesh clipped(const Mesh& mesh, const Bounds& box_m) {
  Mesh inside;
  for (const auto& triangle : mesh.triangles) {
    Facet facet;
    for (const std::int32_t vertex : triangle) facet.add(mesh.vertices_m[vertex]);
    for (int axis = 0; axis < 3; ++axis) facet = facet.between(axis, box_m.min()[axis], box_m.max()[axis]);
    const auto first = static_cast<std::int32_t>(inside.vertices_m.size());
    for (int i = 0; i < facet.count; ++i) {
      inside.vertices_m.push_back(facet.corners[i]);
      if (i >= 2) inside.triangles.push_back({first, first + i - 1, first + i});
    }
  }
  return inside;
}

void append(Mesh& whole, const Mesh& part) {
  const auto first = static_cast<std::int32_t>(whole.vertices_m.size());
  whole.colors.clear();
  whole.vertices_m.insert(whole.vertices_m.end(), part.vertices_m.begin(), part.vertices_m.end());
  for (const auto& [a, b, c] : part.triangles) whole.triangles.push_back({first + a, first + b, first + c});
}

double area_m2(const Mesh& mesh) {
  double sum_m2 = 0;
  for (const auto& [a, b, c] : mesh.triangles)
    sum_m2 += (mesh.vertices_m[b] - mesh.vertices_m[a]).cross(mesh.vertices_m[c] - mesh.vertices_m[a]).norm() / 2;
  return sum_m2;
}

void voxelize(const Mesh& mesh, double voxel_m, kernels::Voxelizer& solid) {
  // Walls are often drawn on the lattice's own planes, where rounding would throw them to either side in stripes.
  constexpr double kNudgeVoxels = 1e-3;
  constexpr std::size_t kTrianglesAtOnce = 1 << 16;
  std::vector<kernels::LatticeTriangle> triangles;
  for (std::size_t first = 0; first < mesh.triangles.size(); first += kTrianglesAtOnce) {
    triangles.resize(std::min(kTrianglesAtOnce, mesh.triangles.size() - first));
    for (std::size_t i = 0; i < triangles.size(); ++i) {
      const auto corner = [&](int k) -> Vector3 {
        return mesh.vertices_m[mesh.triangles[first + i][k]].array() / voxel_m + kNudgeVoxels;
      };
      const Vector3 a = corner(0), b = corner(1), c = corner(2);
      int w = 0;
      (b - a).cross(c - a).cwiseAbs().maxCoeff(&w);
      const int u = (w + 1) % 3, v = (w + 2) % 3;
      triangles[i] = {{a[u], b[u], c[u]}, {a[v], b[v], c[v]}, {a[w], b[w], c[w]}, w};
    }
    solid.add_triangles(triangles);
  }
}

std::vector<kernels::Int3> voxelize(const Mesh& mesh, double voxel_m, const kernels::Backend& backend) {
  if (mesh.triangles.empty()) return {};
  const auto solid = backend.voxelizer();
  voxelize(mesh, voxel_m, *solid);
  return solid->list().on_host;
}

}  // namespace vestige::map
