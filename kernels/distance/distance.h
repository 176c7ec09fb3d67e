// The exact Euclidean distance transform of a lattice, up to a reach.
#pragma once

#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// Squares of distances must fit 16 bits, twice over.
constexpr int kLongestReachNodes = 127;

class DistanceTransform : public Resource {
 public:
  /// `nodes`, x fastest, come as 0 for an obstacle and 1 otherwise. Each leaves as the entry of `value_of_square` for
  /// its squared distance to the nearest obstacle, or as the last entry if that is `reach` nodes away or more.
  virtual void transform(Int3 size, int reach, const std::vector<std::uint8_t>& value_of_square,
                         std::vector<std::uint8_t>& nodes) = 0;
};

std::unique_ptr<DistanceTransform> make_cpu_distance_transform();
std::unique_ptr<DistanceTransform> make_cuda_distance_transform();

}  // namespace vestige::kernels
