#include "host/map/integrate.h"

#include <mutex>

#include "host/map/voxel_set.h"
#include "kernels/runtime/parallel.h"

namespace vestige::map {
namespace {

/// Every voxel from the scanner's up to, but without, `end`.
void trace_beam(const Vector3& scanner_m, const VoxelIndex& end, double voxel_m, VoxelSet& crossed) {
  VoxelIndex voxel = voxel_at(scanner_m, voxel_m);
  const Vector3 span = (center_of(end, voxel_m) - scanner_m) / voxel_m;
  const Vector3 time_per_voxel = span.cwiseAbs().cwiseMax(1e-12).cwiseInverse();
  Vector3 next_time;
  for (int axis = 0; axis < 3; ++axis) {
    const double inside = scanner_m[axis] / voxel_m - voxel[axis];
    next_time[axis] = (span[axis] >= 0 ? 1 - inside : inside) * time_per_voxel[axis];
  }
  const double last_time = std::min(1.0, kLongestBeamVoxels / span.norm());
  for (double time = 0; voxel != end && time <= last_time;) {
    crossed.insert(voxel);
    int axis = 0;
    time = next_time.minCoeff(&axis);
    voxel[axis] += span[axis] >= 0 ? 1 : -1;
    next_time[axis] += time_per_voxel[axis];
  }
}

}  // namespace

void integrate(const scan::PlacedScan& scan, VoxelMap& map) {
  constexpr std::size_t kBeamsPerTask = 8192;
  VoxelSet returns;
  for (const Vector3& point_m : scan.points_m) {
    if (point_m.allFinite()) returns.insert(voxel_at(point_m, map.voxel_m));
  }
  std::vector<VoxelIndex> ends;
  returns.for_each([&](const VoxelIndex& voxel) { ends.push_back(voxel); });

  VoxelSet crossed;
  std::mutex mutex;
  kernels::parallel_chunks(scan.scanner_m ? ends.size() : 0, kBeamsPerTask, [&](std::size_t begin, std::size_t end) {
    VoxelSet part;
    for (std::size_t i = begin; i < end; ++i) trace_beam(*scan.scanner_m, ends[i], map.voxel_m, part);
    const std::lock_guard lock(mutex);
    crossed.insert(part);
  });
  crossed.erase(returns);

  for (const VoxelIndex& voxel : ends) ++map[voxel].hits;
  VoxelIndex current{};
  VoxelMap::Cell* cell = nullptr;
  crossed.for_each([&](const VoxelIndex& voxel) {
    if (cell == nullptr || VoxelMap::cell_of(voxel) != current) cell = &map.cells[current = VoxelMap::cell_of(voxel)];
    ++(*cell)[VoxelMap::place_of(voxel)].misses;
  });
}

}  // namespace vestige::map
