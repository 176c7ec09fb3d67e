// Between a tile's two forms: lists of voxels, and blocks of states.
#include "host/map/tiles.h"

namespace vestige::map {

void StateTile::count_voxels() {
  free = occupied = 0;
  for (const kernels::VoxelBlock& block : blocks) {
    free += block.count(kernels::kFree);
    occupied += block.count(kernels::kOccupied);
  }
}

StateTile states_of(const Tile& tile) {
  StateTile states{tile.index};
  for (const auto& [place, evidence] : tile.voxels) {
    states.last_block(place >> kBlockPlaceBits)
        .set(static_cast<int>(place % kernels::kBlockVoxels),
             evidence.occupied() ? kernels::kOccupied : kernels::kFree);
  }
  states.count_voxels();
  return states;
}

Tile tile_of_states(const StateTile& states) {
  Tile tile{states.index};
  tile.voxels.reserve(states.free + states.occupied);
  states.for_each_block([&](std::uint32_t first, const kernels::VoxelBlock& block) {
    for (std::uint32_t row = 0; row < kernels::kBlockRows; ++row) {
      for (std::uint64_t left = block.rows[row]; left != 0; left &= left - 1) {
        const std::uint32_t bit = std::countr_zero(left);
        tile.voxels.push_back({first + row * kernels::kBlockSide + bit / 2, {.hits = bit % 2, .misses = 1 - bit % 2}});
      }
    }
  });
  return tile;
}

}  // namespace vestige::map
