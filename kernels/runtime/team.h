// A team is the lanes of one CPU vector, or of one warp. It does one item of a step, so a family's maths and its host
// code are written once, against simd_team.inl and cuda_team.cuh.
#pragma once

#include "kernels/runtime/resident.h"

namespace vestige::kernels {

/// Of the widest team. Lists that are padded to a multiple need no tail.
constexpr int kMostTeamLanes = 32;

/// After each Array.
constexpr std::size_t kSlackBytes = 256;

struct Items {
  template <class Count>
  Items(Count items, std::size_t items_per_task) : count(static_cast<std::size_t>(items)), per_task(items_per_task) {}

  std::size_t count;
  std::size_t per_task;  ///< On the CPU.
};

}  // namespace vestige::kernels
