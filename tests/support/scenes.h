// Analytic scenes.
#pragma once

#include "host/geometry/world.h"
#include "host/plan/path/airspace.h"
#include "host/sim/mesh_builder.h"
#include "host/site/site_model.h"
#include "vestige/planning.h"

namespace vestige::test {

/// With their faces outwards.
inline Mesh mesh_of(const std::vector<Bounds>& boxes_m) {
  sim::MeshBuilder builder;
  for (const Bounds& box_m : boxes_m) builder.add_box(box_m.min(), box_m.max(), {200, 200, 200});
  return std::move(builder).finish();
}

/// A closed room of 12 x 10 x 7 m whose faces point inwards, with the boxes in it. The wall at x = 6 carries the
/// target.
inline Mesh room_with(std::vector<Bounds> boxes_m = {}) {
  boxes_m.insert(boxes_m.begin(), Bounds(Vector3(-6, -5, 0), Vector3(6, 5, 7)));
  Mesh mesh = mesh_of(boxes_m);
  for (std::size_t i = 0; i < mesh.triangles.size() / boxes_m.size(); ++i)
    std::swap(mesh.triangles[i][1], mesh.triangles[i][2]);
  return mesh;
}

/// From a path to the nearest surface.
inline double least_clearance_m(const geometry::World& world, const plan::Path& path_m) {
  double least_m = INFINITY;
  for (const Vector3& point_m : plan::subdivided(path_m, 0.02)) least_m = world.distance_m(point_m, least_m);
  return least_m;
}

inline Box wall_target() { return {{6, 0, 3.5}, {0.3, 2.4, 1.8}, 0}; }

/// From the floor to the ceiling, between the room's middle and the target.
inline Bounds column_before_target() { return {Vector3(3.9, -0.3, 0), Vector3(4.5, 0.3, 7)}; }

inline PhotoTarget wall_surface() { return {TargetKind::surface, wall_target()}; }

inline LightPlanOptions small_tour() {
  return {.scene = {.views = {.camera = {96, 72}}, .starts_m = {{-4, 0, 1.5}}},
          .lamp = {.cap = {.rows = 5}},
          .plain_photos = PlainPhotos::cover};
}

inline Context on_cpu(std::uint64_t seed = 0) { return Context({.device = DeviceChoice::cpu, .seed = seed}); }

inline double angle_deg(const Vector3& a, const Vector3& b) { return degrees(std::atan2(a.cross(b).norm(), a.dot(b))); }

}  // namespace vestige::test
