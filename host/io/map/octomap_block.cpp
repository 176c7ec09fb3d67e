#include "host/io/map/octomap_block.h"

#include <bit>
#include <cstring>

namespace vestige::io {
namespace {

constexpr unsigned kBtParent = 3;
constexpr unsigned kAllFree = 0x5555;

/// Both give the low bit of each such child's two.
unsigned parents_in(unsigned children) { return children & children >> 1 & kAllFree; }
unsigned known_in(unsigned children) { return (children | children >> 1) & kAllFree; }

unsigned count_children(unsigned low_bits) {
  const unsigned in_nibbles = (low_bits + (low_bits >> 2)) & 0x3333;
  return in_nibbles * 0x1111 >> 12 & 15;
}

unsigned take_record(std::string_view& rest) {
  std::uint16_t record = 0;
  std::memcpy(&record, rest.data(), sizeof record);
  rest.remove_prefix(sizeof record);
  return record;
}

/// The place in a block of a child's first voxel, from its parent's.
template <int kLevel>
int offset_of_child(int child) {
  return ((child & 1) | (child & 2) << 4 | (child & 4) << 8) << (kLevel - 1);
}

template <int kLevel>
bool skip_bt_node(unsigned children, std::string_view& rest, BtBlockSize& size) {
  const unsigned known = count_children(known_in(children));
  const unsigned parents = count_children(parents_in(children));
  size.nodes += known;
  size.voxels += std::size_t{known - parents} << 3 * (kLevel - 1);
  if constexpr (kLevel > 1) {
    for (unsigned left = parents; left > 0; --left) {
      if (rest.size() < 2 || !skip_bt_node<kLevel - 1>(take_record(rest), rest, size)) return false;
    }
  }
  return kLevel > 1 || parents == 0;
}

template <int kLevel>
void read_bt_node(unsigned children, int place, std::string_view& rest, kernels::VoxelBlock& block) {
  constexpr int kSide = 1 << (kLevel - 1);
  constexpr std::uint64_t kFreeRun = kernels::VoxelBlock::kFreeRow >> (64 - 2 * kSide);
  const unsigned leaves = children & ~(3 * parents_in(children));
  for (int child = 0; child < 8 && (kLevel == 1 || leaves != 0); child += 2) {
    const std::uint64_t pair = (leaves >> 2 * child & 3) * kFreeRun | (leaves >> (2 * child + 2) & 3) * kFreeRun
                                                                          << 2 * kSide;
    std::uint64_t* first = &block.rows[(place + offset_of_child<kLevel>(child)) / kernels::kBlockSide];
    for (int z = 0; z < kSide; ++z) {
      for (int y = 0; y < kSide; ++y) first[z * kernels::kBlockSide + y] |= pair << 2 * (place % kernels::kBlockSide);
    }
  }
  if constexpr (kLevel > 1) {
    for (unsigned left = parents_in(children); left != 0; left &= left - 1) {
      const int offset = offset_of_child<kLevel>(std::countr_zero(left) / 2);
      read_bt_node<kLevel - 1>(take_record(rest), place + offset, rest, block);
    }
  }
}

/// The state that all voxels of a cube share, or kBtParent. Most cubes are so, and need no closer look.
template <int kSide>
unsigned uniform_state(const kernels::VoxelBlock& block, int place) {
  const unsigned state = block.at(place);
  const std::uint64_t* first = &block.rows[place / kernels::kBlockSide];
  std::uint64_t differences = 0;
  for (int z = 0; z < kSide; ++z) {
    for (int y = 0; y < kSide; ++y)
      differences |= first[z * kernels::kBlockSide + y] ^ state * kernels::VoxelBlock::kFreeRow;
  }
  return (differences >> 2 * (place % kernels::kBlockSide) & ((1U << 2 * kSide) - 1)) == 0 ? state : kBtParent;
}

/// A record is written before it is known to be needed, and `end` steps back if it is not.
template <int kLevel>
unsigned write_bt_node(const kernels::VoxelBlock& block, int place, std::uint16_t*& end, std::size_t& nodes) {
  if constexpr (kLevel == 2 || kLevel == 3) {
    if (const unsigned state = uniform_state<1 << kLevel>(block, place); state != kBtParent) return state;
  }
  std::uint16_t* record = end++;
  unsigned children = 0;
  if constexpr (kLevel == 1) {
    for (int child = 0; child < 8; child += 2) {
      const std::uint64_t row = block.rows[(place + offset_of_child<1>(child)) / kernels::kBlockSide];
      children |= static_cast<unsigned>(row >> 2 * (place % kernels::kBlockSide) & 15) << 2 * child;
    }
  } else {
    for (int child = 0; child < 8; ++child)
      children |= write_bt_node<kLevel - 1>(block, place + offset_of_child<kLevel>(child), end, nodes) << 2 * child;
  }
  *record = static_cast<std::uint16_t>(children);
  if (children == 0 || children == kAllFree || children == 2 * kAllFree) {
    end = record;
    return children & 3;
  }
  nodes += count_children(known_in(children));
  return kBtParent;
}

}  // namespace

std::optional<BtBlockSize> skip_bt_block(unsigned children, std::string_view& rest) {
  BtBlockSize size;
  return skip_bt_node<kBlockLevel>(children, rest, size) ? std::optional(size) : std::nullopt;
}

void read_bt_block(unsigned children, std::string_view& rest, kernels::VoxelBlock& block) {
  read_bt_node<kBlockLevel>(children, 0, rest, block);
}

BtBlock write_bt_block(const kernels::VoxelBlock& block) {
  std::uint16_t records[kernels::kBlockVoxels / 7];
  std::uint16_t* end = records;
  BtBlock written;
  written.state = write_bt_node<kBlockLevel>(block, 0, end, written.nodes);
  written.data.assign(reinterpret_cast<const char*>(records), sizeof records[0] * (end - records));
  return written;
}

}  // namespace vestige::io
