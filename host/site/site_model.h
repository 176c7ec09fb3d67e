#pragma once

#include "host/scan/surface.h"
#include "vestige/voxel_map.h"

namespace vestige::site {

/// A site as planners see it, relative to a corner of a tile near it, so that floats keep their millimetres.
struct SiteModel {
  VoxelIndex origin_tile{};
  VoxelMap map;
  std::vector<Surfel> surface;  ///< About half a voxel apart, or a whole one for a site that came as a map.
  Mesh shell;                   ///< The surface as triangles.
  /// The voxels that the shell touches. Unlike the map's occupied ones they have no gaps between sparse points, and
  /// none where grazing beams wore a wall away.
  std::vector<kernels::Int3> solid;
  std::vector<Vector3> stations_m;
  Bounds bounds_m;
  bool knows_free_space = false;
};

/// About `spacing_m` apart.
std::vector<Surfel> surfels_of(const Mesh& mesh, double spacing_m);

/// Each takes its geometry relative to the origin, which the caller notes in the result.
SiteModel model_from_scans(const std::vector<scan::PlacedScan>& scans, double voxel_m, const kernels::Backend& backend);
SiteModel model_from_mesh(Mesh mesh, double voxel_m);

/// Of what `model_from_scans` gave.
SiteModel model_from_parts(VoxelMap map, std::vector<Surfel> surface, std::vector<Vector3> stations_m);

SiteModel model_from_map(VoxelMap map, const kernels::Backend& backend);

/// A lighter model of a mesh: it has surfels only in `focus_m`, and an empty map.
SiteModel model_about(const Bounds& focus_m, Mesh mesh, double voxel_m);

/// As an obstacle: to the shell and the solid voxels.
void add_mesh(const Mesh& mesh, SiteModel& model);

/// Whether a beam passed within two voxels of `point_m`.
bool was_seen_free(const VoxelMap& map, const Vector3& point_m);

}  // namespace vestige::site
