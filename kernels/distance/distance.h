// The exact Euclidean distance transform of a lattice, up to a reach.
#pragma once

#include <memory>

#include "kernels/runtime/resident.h"

namespace vestige::kernels {

/// Squares of distances must fit 16 bits, twice over.
constexpr int kLongestReachNodes = 127;

/// Each node stands for a cube of voxels. Where there is one layer of nodes, it stands for a column.
struct VoxelsOfNodes {
  int side = 1;
  Int3 first_cube;
  int lowest_z = INT32_MIN, highest_z = INT32_MAX;  ///< Voxels beyond these do not count.
};

/// Each makes an obstacle of its node, unless that lies on the border.
struct SolidVoxels {
  const Int3* on_host = nullptr;
  std::size_t count = 0;
  ResidentVoxels resident{};
  VoxelsOfNodes lattice{};
};

class DistanceTransform : public Resource {
 public:
  /// `nodes`, x fastest, come as 0 for an obstacle and 1 otherwise. Each leaves as the entry of `value_of_square` for
  /// its squared distance to the nearest obstacle, or as the last entry if that is `reach` nodes away or more.
  virtual void transform(Int3 size, int reach, const std::vector<std::uint8_t>& value_of_square,
                         const SolidVoxels& solid, std::vector<std::uint8_t>& nodes) = 0;
};

std::unique_ptr<DistanceTransform> make_cpu_distance_transform();
std::unique_ptr<DistanceTransform> make_cuda_distance_transform();

}  // namespace vestige::kernels
