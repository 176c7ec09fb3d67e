#pragma once

#include "host/scan/surface.h"
#include "kernels/runtime/resident.h"
#include "vestige/voxel_map.h"

namespace vestige::site {

/// A tile whose corner has round coordinates. Throws InputError for a point too far off for these voxels.
VoxelIndex round_tile_near(const Vector3& point_m, double voxel_m);
Vector3 corner_of(const VoxelIndex& tile, double voxel_m);

/// A site as planners see it, relative to a corner of a tile near it, so that floats keep their millimetres.
struct SiteModel {
  VoxelIndex origin_tile{};
  std::shared_ptr<const VoxelMap> map;  ///< It is large, so a model with something added shares it.
  std::vector<Surfel> surface;          ///< About half a voxel apart, or a whole one for a site that came as a map.
  Mesh shell;                           ///< The surface as triangles.
  /// The voxels that the shell touches. Unlike the map's occupied ones they have no gaps between sparse points, and
  /// none where grazing beams wore a wall away.
  std::vector<kernels::Int3> solid;
  kernels::ResidentVoxels resident_solid;
  /// Obstacles that hide nothing: returns that passing beams outvoted, and the caps of open solids.
  std::vector<kernels::Int3> thin;
  std::vector<Vector3> stations_m;
  Bounds bounds_m;
  bool knows_free_space = false;

  /// The solid voxels, then the thin ones.
  [[nodiscard]] std::vector<kernels::Int3> obstacles() const;
  [[nodiscard]] double voxel_m() const { return map->voxel_m; }
  [[nodiscard]] Vector3 origin_m() const { return corner_of(origin_tile, voxel_m()); }
};

using Model = std::shared_ptr<const SiteModel>;

/// About `spacing_m` apart.
std::vector<Surfel> surfels_of(const Mesh& mesh, double spacing_m);

/// Each takes its geometry relative to the origin, which the caller notes in the result.
SiteModel model_from_surfels(VoxelMap map, std::vector<Surfel> surface, std::vector<Vector3> stations_m,
                             const kernels::Backend& backend = kernels::cpu_backend());
SiteModel model_from_mesh(Mesh mesh, double voxel_m);
SiteModel model_from_map(VoxelMap map, const kernels::Backend& backend);

/// A lighter model of a mesh: it has surfels only in `focus_m`, and an empty map.
SiteModel model_about(const Bounds& focus_m, Mesh mesh, double voxel_m,
                      const kernels::Backend& backend = kernels::cpu_backend());

/// The mesh is an obstacle: it goes to the shell and the solid voxels.
Model with_mesh(SiteModel model, const Mesh& mesh);

}  // namespace vestige::site
