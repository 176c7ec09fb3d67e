#pragma once

#include "kernels/octree/octree.h"
#include "tests/support/random.h"

namespace vestige::bench {

/// Rough ground and hollow houses on 512 x 512 voxels, with free air above the streets.
inline kernels::VoxelList town() {
  test::Random random(1);
  kernels::VoxelList voxels;
  for (int x = -256; x < 256; ++x) {
    for (int y = -256; y < 256; ++y) {
      const int from_street = std::min(std::abs((x & 127) - 64), std::abs((y & 127) - 64));
      const int ground = random.integer(0, 9) == 0 ? 1 : 0;
      const int top = from_street == 24 ? 60 : (from_street < 24 ? 12 : -1);
      for (int z = ground; z <= top; ++z) {
        voxels.push_back({x, y, z}, z == ground || from_street == 24 ? kernels::kOccupied : kernels::kFree);
      }
    }
  }
  return voxels;
}

}  // namespace vestige::bench
