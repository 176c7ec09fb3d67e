#pragma once

#include "host/map/unseen_space.h"
#include "kernels/backends/backend.h"
#include "kernels/rollout/rollout.h"
#include "kernels/runtime/resident.h"
#include "vestige/flight_plan.h"

namespace vestige::map {

/// The heights that a vehicle sweeps.
struct Band {
  double low_m, high_m;
  double unscanned_m = 0;  ///< This much at its top and bottom may be unseen, as just above a floor.
};

struct FieldOptions {
  double most_nodes = 2.4e7;
  const UnseenSpace* unseen = nullptr;
  std::vector<KeepOut> keep_outs;  ///< Each reaches as far as its margin.
  bool open_border =
      false;  ///< The border is no obstacle. Distances are then right only up to the solids' distance from it.
  std::optional<Band> band;  ///< With it, the distance is a level one, to whatever reaches into the band.
  const kernels::Backend* backend = nullptr;  ///< Otherwise the CPU.
  kernels::ResidentVoxels resident{};         ///< Of `solid`.
};

/// The distance to the nearest solid voxel, unseen space or keep-out over `region_m`, never overstated. The region's
/// border counts as an obstacle, so nothing that keeps its distance can leave it.
kernels::DistanceField make_distance_field(const std::vector<kernels::Int3>& solid, double voxel_m,
                                           const Bounds& region_m, const FieldOptions& options = {});

}  // namespace vestige::map
