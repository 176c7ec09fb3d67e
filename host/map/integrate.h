#pragma once

#include "kernels/carve/carve.h"
#include "vestige/measurement.h"
#include "vestige/voxel_map.h"

namespace vestige::map {

/// A measurement with one entry, and one ray, for each voxel that it ends in.
struct BinnedMeasurement {
  MeasurementId id{};
  std::vector<std::pair<VoxelIndex, Appearance>> hits;
  VoxelIndex frame_cell{};  ///< The rays' ticks count from its corner.
  kernels::Int3 sensor_ticks;
  std::vector<kernels::Int3> ends_ticks;
  std::size_t unplaceable_points = 0;  ///< Finite, but past kFarthestVoxel.
};

constexpr int kLongestRayVoxels = kernels::kCarveReachVoxels - 16;

/// Throws InputError for lists of different lengths, bad limits, or a sensor that is nowhere in the lattice.
BinnedMeasurement bin_measurement(const Measurement& measurement, double voxel_m, const RayLimits& limits,
                                  int longest_ray_voxels = kLongestRayVoxels);

/// Calls `use(i, bin(i))` in order on this thread, while the other threads bin the next few.
void bin_ahead(std::size_t count, const std::function<BinnedMeasurement(std::size_t)>& bin,
               const std::function<void(std::size_t, const BinnedMeasurement&)>& use);

void check_limits(const RayLimits& limits);

/// Adds a hit to each voxel with a return, and a miss to each other that a ray crossed. Returns false, and changes
/// nothing, if the map holds this measurement already. With `within_m`, cells that lie outside it are left out.
bool integrate(const BinnedMeasurement& measurement, kernels::Carver& carver, VoxelMap& map,
               const std::optional<Bounds>& within_m = {});

}  // namespace vestige::map
