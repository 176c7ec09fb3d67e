// A voxel as one sortable number, and the layout of a block while it is coded.
#pragma once

#include "kernels/octree/octree.h"

namespace vestige::kernels {

constexpr int kBlockSide = 32;
constexpr int kBlockVoxels = kBlockSide * kBlockSide * kBlockSide;

// A key is the block's Morton code (45 bits), the voxel's place in the block (15) and its state (2).
constexpr int kStateBits = 2;
constexpr int kBlockShift = 15 + kStateBits;

VESTIGE_HD std::uint64_t spread_bits(std::uint64_t bits) {
  bits = (bits | bits << 16) & 0x0000ff0000ffU;
  bits = (bits | bits << 8) & 0x00f00f00f00fU;
  bits = (bits | bits << 4) & 0x0c30c30c30c3U;
  return (bits | bits << 2) & 0x249249249249U;
}

VESTIGE_HD std::int32_t collect_bits(std::uint64_t bits) {
  bits &= 0x249249249249U;
  bits = (bits | bits >> 2) & 0x0c30c30c30c3U;
  bits = (bits | bits >> 4) & 0x00f00f00f00fU;
  bits = (bits | bits >> 8) & 0x0000ff0000ffU;
  return static_cast<std::int32_t>((bits | bits >> 16) & 0xffffU);
}

VESTIGE_HD std::uint64_t voxel_key(Int3 voxel, std::uint8_t state) {
  const std::uint64_t x = voxel.x + kVoxelLimit;
  const std::uint64_t y = voxel.y + kVoxelLimit;
  const std::uint64_t z = voxel.z + kVoxelLimit;
  const std::uint64_t block = spread_bits(x >> 5) | spread_bits(y >> 5) << 1 | spread_bits(z >> 5) << 2;
  const std::uint64_t place = (z & 31) << 10 | (y & 31) << 5 | (x & 31);
  return block << kBlockShift | place << kStateBits | state;
}

VESTIGE_HD int place_of_key(std::uint64_t key) { return static_cast<int>(key >> kStateBits) & (kBlockVoxels - 1); }
VESTIGE_HD std::uint8_t state_of_key(std::uint64_t key) { return key & 3; }

VESTIGE_HD Int3 block_corner(std::uint64_t block) {
  return {collect_bits(block) * kBlockSide - kVoxelLimit, collect_bits(block >> 1) * kBlockSide - kVoxelLimit,
          collect_bits(block >> 2) * kBlockSide - kVoxelLimit};
}

VESTIGE_HD Int3 voxel_in_block(Int3 corner, int place) {
  return {corner.x + (place & 31), corner.y + (place >> 5 & 31), corner.z + (place >> 10)};
}

// While it is coded, a block is a dense cube of cells with a rim of kOutside, so neighbours need no bounds check.
// Blocks that are coded side by side interleave cell by cell: one load fetches a cell for a whole warp or vector.
constexpr std::uint8_t kOutside = 3;
constexpr int kRowCells = kBlockSide + 1;
constexpr int kSliceCells = kRowCells * kRowCells;
constexpr int kFirstCell = kSliceCells + kRowCells + 1;
constexpr int kBlockCells = kFirstCell + kBlockSide * kSliceCells;

VESTIGE_HD int cell_of_place(int place) {
  return kFirstCell + (place >> 10) * kSliceCells + (place >> 5 & 31) * kRowCells + (place & 31);
}

VESTIGE_HD bool is_rim(int cell) {
  const int inner = cell - kFirstCell;
  return inner < 0 || inner % kRowCells == kBlockSide || inner % kSliceCells >= kBlockSide * kRowCells;
}

}  // namespace vestige::kernels
