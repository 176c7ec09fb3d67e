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

/// The states of a block's nodes at one level, where kBtParent means that a node's voxels differ. A row has the nodes
/// along x, each in the bits of its first voxel.
template <int kLevel>
class BtLevel {
 public:
  explicit BtLevel(const kernels::VoxelBlock& block) : below_(block) {
    constexpr std::uint64_t kFirstBits = UINT64_MAX / (UINT64_MAX >> (64 - 2 * kChildBits));
    for (int z = 0; z < kSide; ++z) {
      for (int y = 0; y < kSide; ++y) {
        const std::uint64_t first = below_.row(2 * y, 2 * z);
        std::uint64_t differences = (first ^ below_.row(2 * y + 1, 2 * z)) | (first ^ below_.row(2 * y, 2 * z + 1)) |
                                    (first ^ below_.row(2 * y + 1, 2 * z + 1));
        differences |= (differences >> kChildBits) | (first ^ first >> kChildBits);
        rows_[z * kSide + y] = first | ((differences | differences >> 1) & kFirstBits) * kBtParent;
      }
    }
  }

  [[nodiscard]] std::uint64_t row(int y, int z) const { return rows_[z * kSide + y]; }

  /// Of a parent, and of those below it.
  void write_records(int x, int y, int z, std::uint16_t*& end) const {
    unsigned children = 0;
    for (int pair = 0; pair < 4; ++pair) {
      const std::uint64_t states = below_.row(2 * y + pair % 2, 2 * z + pair / 2) >> 2 * x * kChildBits;
      children |= static_cast<unsigned>((states & 3) | (states >> (kChildBits - 2) & 12)) << 4 * pair;
    }
    *end++ = static_cast<std::uint16_t>(children);
    if constexpr (kLevel > 1) {
      for (unsigned left = parents_in(children); left != 0; left &= left - 1) {
        const int child = std::countr_zero(left) / 2;
        below_.write_records(2 * x + (child & 1), 2 * y + (child >> 1 & 1), 2 * z + (child >> 2), end);
      }
    }
  }

 private:
  static constexpr int kSide = kernels::kBlockSide >> kLevel;
  static constexpr int kChildBits = 1 << kLevel;

  BtLevel<kLevel - 1> below_;
  std::array<std::uint64_t, std::size_t{kSide} * kSide> rows_;
};

template <>
class BtLevel<0> {
 public:
  explicit BtLevel(const kernels::VoxelBlock& block) : block_(block) {}

  [[nodiscard]] std::uint64_t row(int y, int z) const { return block_.rows[z * kernels::kBlockSide + y]; }

 private:
  const kernels::VoxelBlock& block_;
};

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
  const BtLevel<kBlockLevel> top(block);
  written.state = top.row(0, 0) & 3;
  if (written.state == kBtParent) top.write_records(0, 0, 0, end);
  unsigned below = 0;
  for (const std::uint16_t* record = records; record < end; ++record) below += count_children(known_in(*record));
  written.nodes += below;
  written.data.assign(reinterpret_cast<const char*>(records), sizeof records[0] * (end - records));
  return written;
}

}  // namespace vestige::io
