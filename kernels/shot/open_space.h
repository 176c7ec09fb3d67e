#pragma once

#include <cmath>

#include "kernels/rollout/rollout.h"

namespace vestige::kernels {

/// Where a vehicle can be, in the host's memory: within the fence, clear of obstacles, and by a node that it can reach.
struct OpenSpace {
  static constexpr std::uint8_t kReached = 4;
  static constexpr float kFenceGapM = 0.051f;

  const DistanceField* field = nullptr;
  float clearance_m = 0;
  float lowest_m = -INFINITY, highest_m = INFINITY;
  std::vector<Float3> outline_m;  ///< In x and y; empty for none.

  const std::uint8_t* nodes = nullptr;  ///< x fastest.
  Float3 first_node_m;
  float spacing_m = 1;
  Int3 size;
};

}  // namespace vestige::kernels
