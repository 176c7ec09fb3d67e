#pragma once

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// What a traversal reads, in host or device memory.
struct RayGridView {
  float voxel_m;
  Int3 first_voxel;
  Int3 size_regions;
  const std::int32_t* regions;
  const std::int32_t* bricks;
  const std::int32_t* occupied;
  const std::int32_t* target;
};

/// Occupied voxels in three levels, so that a ray crosses empty space in few steps: regions of 64^3 voxels, bricks of
/// 8^3, and 32-bit words of 4 x 4 x 2. Entry 0 of each table is the shared empty one, so look-ups never branch.
/// Voxel (i, j, k) spans [i, i + 1) x [j, j + 1) x [k, k + 1) times `voxel_m`.
struct RayGrid {
  static constexpr int kRegionShift = 6;
  static constexpr int kBricksPerRegion = 512;
  static constexpr int kWordsPerBrick = 16;

  float voxel_m = 1;
  Int3 first_voxel;
  Int3 size_regions;
  std::vector<std::int32_t> regions;   ///< Dense, x fastest: which table in `bricks`.
  std::vector<std::int32_t> bricks;    ///< Which words in `occupied` and `target`.
  std::vector<std::int32_t> occupied;  ///< One bit a voxel.
  std::vector<std::int32_t> target;

  [[nodiscard]] RayGridView view() const {
    return {voxel_m, first_voxel, size_regions, regions.data(), bricks.data(), occupied.data(), target.data()};
  }
};

/// Target voxels count as occupied. Throws InputError if the voxels lie too far apart to index.
RayGrid make_ray_grid(float voxel_m, const std::vector<Int3>& occupied, const std::vector<Int3>& target = {});

}  // namespace vestige::kernels
