#pragma once

#include "kernels/rollout/rollout.h"
#include "vestige/geometry.h"
#include "vestige/voxel_map.h"

namespace vestige::map {

/// The heights that a vehicle sweeps.
struct Band {
  double low_m, high_m;
};

struct FieldOptions {
  double most_nodes = 2.4e7;
  const VoxelMap* measured = nullptr;  ///< With it, a cell in which it has no free voxel is an obstacle.
  double beam_gap_m = 0;               ///< The least size of such a cell. It grows to whole nodes, unless `keeps_gap`.
  bool keeps_gap = false;
  Vector3 origin_m = Vector3::Zero();  ///< In the site's frame, to which the cells are aligned.
  bool open_border =
      false;  ///< The border is no obstacle. Distances are then right only up to the solids' distance from it.
  std::optional<Band> band;  ///< With it, the distance is a level one, to whatever reaches into the band.
};

/// The size of the cells of a field with this spacing. With `keeps_gap`, another field gets the same cells from it.
double measured_cell_m(double beam_gap_m, double spacing_m);

/// The distance to the nearest solid voxel over `region_m`, never overstated. The region's border counts as an
/// obstacle, so nothing that keeps its distance can leave it.
kernels::DistanceField make_distance_field(const std::vector<kernels::Int3>& solid, double voxel_m,
                                           const Bounds& region_m, const FieldOptions& options = {});

}  // namespace vestige::map
