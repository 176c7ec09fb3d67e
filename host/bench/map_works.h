// The input of the works on maps, which their peers get too.
#pragma once

#include "host/bench/trial.h"
#include "kernels/gp/gp.h"
#include "kernels/raycast/raycast.h"
#include "vestige/measurement.h"

namespace vestige::bench {

/// The given .bt, or a generated one.
Path map_file_of(const Setup& setup);

/// A map's occupied voxels, and a seeded draw of its free ones.
struct MapCase {
  explicit MapCase(const Setup& setup);

  [[nodiscard]] kernels::Float3 center_m(kernels::Int3 voxel) const;

  float voxel_m = 0;
  std::vector<kernels::Int3> occupied, some_free;
};

/// 256 level views from free voxels, each of 16 x 16 rays over 60 x 45 degrees, and 30 m long.
kernels::Rays view_rays(const MapCase& map);

/// A target of 1,000 occupied voxels, and 20 free places 30 to 60 voxels from its middle. Each casts a ray at the
/// target's first 256 voxels, and a GP spreads what they find over all.
struct ViewCase {
  static constexpr int kViews = 20;
  static constexpr int kRays = 256;
  static constexpr int kPoints = 1000;

  explicit ViewCase(const MapCase& map);

  kernels::Points target_m;
  kernels::Rays rays;
  kernels::GpHyperparameters hyperparameters;
};

/// The given frames or scans, or generated scans.
std::vector<Measurement> measurements_of(const Setup& setup);

}  // namespace vestige::bench
