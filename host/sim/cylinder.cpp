#include "host/sim/cylinder.h"

namespace vestige::sim {

Mesh cylinder_scene() {
  constexpr int kFacets = 240;
  Mesh mesh{{{-9, -12, 0}, {15, -12, 0}, {15, 12, 0}, {-9, 12, 0}, {3, 0, 3}}, {{0, 1, 2}, {0, 2, 3}}};
  for (int facet = 0; facet < kFacets; ++facet) {
    const double angle_rad = radians(360.0 * facet / kFacets);
    for (const double z_m : {0.0, 3.0}) mesh.vertices_m.emplace_back(3 + std::cos(angle_rad), std::sin(angle_rad), z_m);
    const int foot = 5 + 2 * facet;
    const int next = 5 + 2 * ((facet + 1) % kFacets);
    mesh.triangles.insert(mesh.triangles.end(),
                          {{foot, next, next + 1}, {foot, next + 1, foot + 1}, {foot + 1, next + 1, 4}});
  }
  return mesh;
}

Box cylinder_box() { return {{3, 0, 1.52}, {2.02, 2.02, 3}}; }

std::optional<std::array<Vector2, 3>> wrap_round_cylinder(const Corners& corners_m) {
  const auto [low_m, high_m] = std::minmax({corners_m[0].z(), corners_m[1].z(), corners_m[2].z()});
  if (high_m - low_m < 1e-6) return high_m < 1 ? std::nullopt : wrap_from_box(corners_m);
  const auto angle_rad = [](const Vector3& p) { return std::atan2(p.y(), p.x() - 3); };
  const double first_rad = angle_rad(corners_m[0]);
  std::array<Vector2, 3> positions_m;
  std::ranges::transform(corners_m, positions_m.begin(), [&](const Vector3& p) {
    return Vector2(first_rad + std::remainder(angle_rad(p) - first_rad, 2 * std::numbers::pi), p.z());
  });
  return positions_m;
}

}  // namespace vestige::sim
