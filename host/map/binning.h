// The first half of adding a measurement to a map, which needs no map and so runs ahead on other threads.
#pragma once

#include "host/geometry/depth_pixels.h"
#include "kernels/backends/backend.h"
#include "kernels/carve/carve.h"
#include "kernels/runtime/pool.h"
#include "vestige/measurement.h"
#include "vestige/voxel_map.h"

namespace vestige::map {

/// A measurement with one hit, and one ray, for each voxel that it ends in.
struct BinnedMeasurement : kernels::GridUpdate {
  MeasurementId id{};
  std::size_t unplaceable_points = 0;  ///< Finite, but past kFarthestVoxel.
};

struct BinOptions {
  double voxel_m = 0;
  RayLimits limits{};
  double min_range_m = 0;
  int longest_ray_voxels = kernels::kCarveReachVoxels - 16;
};

void check_limits(const RayLimits& limits);

/// Several threads may use it at once.
class Binner {
 public:
  explicit Binner(const kernels::Backend& backend);

  /// Both throw InputError for lists of different lengths, bad limits, or a sensor that is nowhere in the lattice.
  [[nodiscard]] BinnedMeasurement bin(const Measurement& measurement, const BinOptions& options) const;
  [[nodiscard]] BinnedMeasurement bin(const geometry::DepthPixels& frame, const BinOptions& options) const;

 private:
  struct Worker {
    std::unique_ptr<kernels::VoxelBinner> binner;
    kernels::BeamBins bins;
  };

  [[nodiscard]] BinnedMeasurement bin(const kernels::Beams& beams, const std::optional<Vector3>& sensor_m,
                                      const BinOptions& options) const;

  kernels::Pool<Worker> workers_;
};

}  // namespace vestige::map
