#include "kernels/octree/octree.h"

namespace vestige::kernels {

// Without POPCNT, which the build cannot assume; in this form the compiler vectorises it.
std::uint32_t VoxelBlock::count(VoxelState state) const {
  constexpr std::uint64_t kPairs = 0x3333333333333333U;
  constexpr std::uint64_t kNibbles = 0x0f0f0f0f0f0f0f0fU;
  constexpr std::uint64_t kBytes = 0x00ff00ff00ff00ffU;
  std::uint64_t in_quarters = 0;
  for (const std::uint64_t row : rows) {
    std::uint64_t sums = row >> (state - 1) & kFreeRow;
    sums = (sums & kPairs) + (sums >> 2 & kPairs);
    sums = (sums + (sums >> 4)) & kNibbles;
    in_quarters += (sums + (sums >> 8)) & kBytes;
  }
  return static_cast<std::uint32_t>(in_quarters * 0x0001000100010001U >> 48);
}

}  // namespace vestige::kernels
