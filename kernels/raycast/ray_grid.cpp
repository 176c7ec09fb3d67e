#include "kernels/raycast/ray_grid.h"

#include <algorithm>
#include <limits>

#include "kernels/raycast/raycast.h"
#include "kernels/runtime/one_lane.h"
#include "vestige/error.h"

namespace vestige::kernels {
namespace one_lane {
#include "kernels/raycast/traverse.inl"
}

namespace {

constexpr std::int64_t kMaxRegions = std::int64_t{1} << 27;
constexpr std::int64_t kMaxSideRegions = 1 << 14;  // Floats still resolve an eighth of a voxel there.
constexpr const char* kTooLarge = "the map is too large for ray casting; use larger voxels or crop stray points";

void fit_extent(RayGrid& grid, const std::vector<Int3>& occupied, const std::vector<Int3>& target) {
  Int3 low = occupied.empty() ? (target.empty() ? Int3{} : target[0]) : occupied[0];
  Int3 high = low;
  for (const std::vector<Int3>* voxels : {&occupied, &target}) {
    for (const Int3& v : *voxels) {
      low = {std::min(low.x, v.x), std::min(low.y, v.y), std::min(low.z, v.z)};
      high = {std::max(high.x, v.x), std::max(high.y, v.y), std::max(high.z, v.z)};
    }
  }
  const auto side = [](std::int64_t first, std::int64_t last) {
    const std::int64_t regions = ((last - first) >> RayGrid::kRegionShift) + 1;
    if (regions > kMaxSideRegions) throw InputError(kTooLarge);
    return static_cast<std::int32_t>(regions);
  };
  grid.first_voxel = low;
  grid.size_regions = {side(low.x, high.x), side(low.y, high.y), side(low.z, high.z)};
  const std::int64_t regions = std::int64_t{grid.size_regions.x} * grid.size_regions.y * grid.size_regions.z;
  if (regions > kMaxRegions) throw InputError(kTooLarge);
  grid.regions.assign(regions, 0);
}

/// Adds an entry of `size` zeros to `table`, and returns its number.
std::int32_t append_entry(std::vector<std::int32_t>& table, int size) {
  if (table.size() + size > std::numeric_limits<std::int32_t>::max()) throw InputError(kTooLarge);
  table.resize(table.size() + size, 0);
  return static_cast<std::int32_t>(table.size() / size) - 1;
}

void insert(RayGrid& grid, Int3 voxel, bool is_target) {
  const int x = voxel.x - grid.first_voxel.x;
  const int y = voxel.y - grid.first_voxel.y;
  const int z = voxel.z - grid.first_voxel.z;
  std::int32_t& region = grid.regions[one_lane::region_slot(grid.size_regions, x, y, z)];
  if (region == 0) region = append_entry(grid.bricks, RayGrid::kBricksPerRegion);
  std::int32_t& brick = grid.bricks[one_lane::brick_slot(region, x, y, z)];
  if (brick == 0) {
    brick = append_entry(grid.occupied, RayGrid::kWordsPerBrick);
    append_entry(grid.target, RayGrid::kWordsPerBrick);
  }
  const int word = one_lane::word_slot(brick, x, y, z);
  const auto bit = static_cast<std::int32_t>(1U << one_lane::bit_slot(x, y, z));
  grid.occupied[word] |= bit;
  if (is_target) grid.target[word] |= bit;
}

}  // namespace

RayGrid make_ray_grid(float voxel_m, const std::vector<Int3>& occupied, const std::vector<Int3>& target) {
  if (!(voxel_m > 0)) throw InputError("the voxel size must be above 0");
  RayGrid grid;
  grid.voxel_m = voxel_m;
  fit_extent(grid, occupied, target);
  append_entry(grid.bricks, RayGrid::kBricksPerRegion);
  append_entry(grid.occupied, RayGrid::kWordsPerBrick);
  append_entry(grid.target, RayGrid::kWordsPerBrick);
  for (const Int3& voxel : occupied) insert(grid, voxel, false);
  for (const Int3& voxel : target) insert(grid, voxel, true);
  return grid;
}

}  // namespace vestige::kernels
