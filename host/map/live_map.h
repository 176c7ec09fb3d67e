#pragma once

#include "host/map/integrate.h"
#include "host/map/voxel_set.h"
#include "vestige/depth_frame.h"

namespace vestige::map {

/// What a vehicle has found so far: solid voxels as far as it can see, and which cells near its way it has looked
/// into.
class LiveMap {
 public:
  /// Beams are dense enough to vouch for a cell up to here.
  static constexpr double kTrustedRangeM = 6;

  LiveMap(const Bounds& region_m, double voxel_m, double cell_m, const kernels::Backend& backend);

  void add(const kernels::Int3& solid_voxel);

  /// A return that `is_known` accepts only clears the way to it, so that its noise thickens nothing.
  void add(const DepthFrame& frame, const std::function<bool(const Vector3& return_m, double range_m)>& is_known = {});

  [[nodiscard]] const std::vector<kernels::Int3>& solid() const { return solid_; }
  [[nodiscard]] double cell_m() const { return cells_.voxel_m; }
  [[nodiscard]] bool has_seen(const VoxelIndex& cell) const { return cells_.at(cell).known(); }

 private:
  void add_return(const Vector3& point_m);
  void close_gap(const std::array<Vector3, 4>& corners_m, double pixel_m);

  Bounds region_m_;
  double voxel_m_;
  VoxelSet is_solid_;
  std::vector<kernels::Int3> solid_;
  VoxelMap cells_;
  Binner binner_;
  Integrator integrator_;
};

}  // namespace vestige::map
