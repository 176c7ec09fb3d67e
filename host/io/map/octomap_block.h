// The part of a .bt file below a node of 32^3 voxels. A parent is two bits for each child, which mean what a block's
// do, and then the children that are parents. So leaves go in and out a row at a time, and are never visited.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "kernels/octree/octree.h"

namespace vestige::io {

/// A node at level n is 2^n voxels wide.
constexpr int kBlockLevel = 5;

struct BtBlockSize {
  std::size_t nodes = 0;  ///< Below the block's own.
  std::size_t voxels = 0;
};

/// `children` is the block's own record, and `rest` follows it. Returns nothing if the data is damaged.
std::optional<BtBlockSize> skip_bt_block(unsigned children, std::string_view& rest);

/// Of data that `skip_bt_block` has passed, into an empty block.
void read_bt_block(unsigned children, std::string_view& rest, kernels::VoxelBlock& block);

struct BtBlock {
  unsigned state = 0;  ///< Its two bits in its parent's record.
  std::size_t nodes = 1;
  std::string data;  ///< Empty if the block is one leaf.
};

/// Of a block that has a known voxel.
BtBlock write_bt_block(const kernels::VoxelBlock& block);

}  // namespace vestige::io
