// The voxels of a ray, by sorting the times at which it meets faces.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "kernels/carve/carve.h"

namespace vestige::reference {

inline std::vector<std::array<int, 3>> voxels_on_ray(kernels::Int3 from_ticks, kernels::Int3 to_ticks) {
  struct Crossing {
    std::int64_t way, span;
    int axis;
  };
  const std::array<std::int64_t, 3> from = {from_ticks.x, from_ticks.y, from_ticks.z};
  const std::array<std::int64_t, 3> to = {to_ticks.x, to_ticks.y, to_ticks.z};
  const auto voxel_of = [](std::int64_t ticks) {
    return static_cast<int>(std::floor(static_cast<double>(ticks) / kernels::kTicksPerVoxel));
  };
  std::vector<Crossing> crossings;
  for (int axis = 0; axis < 3; ++axis) {
    for (std::int64_t face = voxel_of(std::min(from[axis], to[axis])) + 1;
         face <= voxel_of(std::max(from[axis], to[axis])); ++face)
      crossings.push_back(
          {std::abs(face * kernels::kTicksPerVoxel - from[axis]), std::abs(to[axis] - from[axis]), axis});
  }
  std::ranges::stable_sort(crossings,
                           [](const Crossing& a, const Crossing& b) { return a.way * b.span < b.way * a.span; });
  std::vector<std::array<int, 3>> voxels(crossings.size() + 1,
                                         {voxel_of(from[0]), voxel_of(from[1]), voxel_of(from[2])});
  for (std::size_t i = 0; i < crossings.size(); ++i) {
    voxels[i + 1] = voxels[i];
    voxels[i + 1][crossings[i].axis] += to[crossings[i].axis] > from[crossings[i].axis] ? 1 : -1;
  }
  return voxels;
}

}  // namespace vestige::reference
