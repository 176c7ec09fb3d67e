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

  /// The first and the last layer of voxels that it touches.
  [[nodiscard]] std::pair<int, int> layers(int axis) const {
    double low = kFarthestVoxel;
    double high = -kFarthestVoxel;
    for (int i = 0; i < count; ++i) {
      low = std::min(low, corners[i][axis]);
      high = std::max(high, corners[i][axis]);
    }
    return {static_cast<int>(std::floor(low)), static_cast<int>(std::floor(high))};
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

void voxelize(const Mesh& mesh, double voxel_m, VoxelSet& solid) {
  // Walls are often drawn on the lattice's own planes, where rounding would throw them to either side in stripes.
  constexpr double kNudgeVoxels = 1e-3;
  for (const auto& triangle : mesh.triangles) {
    Facet facet;
    for (const std::int32_t vertex : triangle) facet.add(mesh.vertices_m[vertex].array() / voxel_m + kNudgeVoxels);
    int w = 0;
    (facet.corners[1] - facet.corners[0]).cross(facet.corners[2] - facet.corners[0]).cwiseAbs().maxCoeff(&w);
    const int u = (w + 1) % 3;
    const int v = (w + 2) % 3;
    VoxelIndex at{};
    const auto [first_u, last_u] = facet.layers(u);
    for (at[u] = first_u; at[u] <= last_u; ++at[u]) {
      const Facet row = facet.between(u, at[u], at[u] + 1);
      const auto [first_v, last_v] = row.layers(v);
      for (at[v] = first_v; at[v] <= last_v; ++at[v]) {
        const auto [first_w, last_w] = row.between(v, at[v], at[v] + 1).layers(w);
        for (at[w] = first_w; at[w] <= last_w; ++at[w]) solid.insert(at);
      }
    }
  }
}

}  // namespace vestige::map
