// What each part of a scan can say about a pose.
#pragma once

#include "kernels/runtime/types.h"
#include "vestige/geometry.h"

namespace vestige::scan {

enum class SurfaceRole : std::uint8_t {
  plane,   ///< A wall, a floor, or a row of like faces. Those fit in many places.
  detail,  ///< All else that stays where it is.
  movable  ///< Of the size and shape of a person or a door.
};

/// For each of `points_m`. The coarse points are `voxel_m` apart, and a plane must span `length_m`.
std::vector<SurfaceRole> surface_roles(const kernels::Points& points_m, const std::vector<Vector3>& coarse_m,
                                       const std::vector<Vector3>& coarse_normals, double voxel_m, double length_m);

/// Points that hang together.
struct Cluster {
  std::vector<std::size_t> members;
  Bounds bounds_m;

  [[nodiscard]] double width_m() const { return bounds_m.sizes().head<2>().norm(); }
  [[nodiscard]] double height_m() const { return bounds_m.sizes().z(); }
};

bool is_person(const Cluster& object, double voxel_m);

/// Of the `chosen` points, through cubes of `gap_m` that touch.
std::vector<Cluster> clusters_of(const kernels::Points& points_m, const std::vector<std::size_t>& chosen, double gap_m);

}  // namespace vestige::scan
