#include "kernels/backends/check_case.h"
#include "kernels/octree/octree.h"

namespace vestige::kernels::check {

Outputs run_octree(const Backend& backend) {
  Dice dice;
  std::vector<VoxelBlock> blocks(2);
  for (int index = 0; index < 3000; ++index) blocks[dice.below(2)].set(index, dice.below(4) == 0 ? kOccupied : kFree);
  const auto codec = backend.voxel_codec();
  const CodedVoxels coded = codec->encode(blocks);
  Outputs outputs;
  outputs.add_exact(coded.words);
  for (const VoxelBlock& block : codec->decode(coded)) {
    for (const std::uint64_t row : block.rows) outputs.add_exact(std::array{row & 0xffffffffU, row >> 32});
  }
  return outputs;
}

}  // namespace vestige::kernels::check
