// Lossless coding of which voxels are free and which are occupied.
//
// The octree's nodes of 32^3 voxels are the blocks. Each has its own rANS stream under one shared, static context
// model, so a warp or a vector lane codes a block by itself. Every back end writes the same bytes.
#pragma once

#include <array>
#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

enum VoxelState : std::uint8_t { kUnknown = 0, kFree = 1, kOccupied = 2 };

constexpr int kBlockSide = 32;
constexpr int kBlockRows = kBlockSide * kBlockSide;
constexpr int kBlockVoxels = kBlockSide * kBlockRows;

/// The voxel at index 1024 z + 32 y + x has bits 2x and 2x + 1 of row 32 z + y.
struct VoxelBlock {
  static constexpr std::uint64_t kFreeRow = 0x5555555555555555U;

  std::array<std::uint64_t, kBlockRows> rows{};

  [[nodiscard]] VoxelState at(int index) const {
    return static_cast<VoxelState>(rows[index >> 5] >> 2 * (index & 31) & 3);
  }

  /// The voxel must have been unknown.
  void set(int index, VoxelState state) { rows[index >> 5] |= std::uint64_t{state} << 2 * (index & 31); }

  [[nodiscard]] bool is_empty() const { return rows == VoxelBlock().rows; }

  /// Of kFree or kOccupied.
  [[nodiscard]] std::uint32_t count(VoxelState state) const;
};

using VoxelBlocks = std::vector<VoxelBlock>;

/// A group of blocks, which share a model.
struct CodedVoxels {
  std::vector<std::uint8_t> model;
  std::vector<std::uint32_t> word_ends;  ///< Where each block's stream ends in `words`.
  std::vector<std::uint16_t> words;
};

class VoxelCodec : public Resource {
 public:
  /// Throws InputError for a voxel that is both free and occupied.
  virtual std::vector<CodedVoxels> encode_groups(const std::vector<VoxelBlocks>& groups) = 0;

  /// Throws InputError if a group is damaged.
  virtual std::vector<VoxelBlocks> decode_groups(const std::vector<CodedVoxels>& groups) = 0;

  /// How many blocks keep the device busy.
  [[nodiscard]] virtual std::size_t blocks_at_once() const = 0;

  CodedVoxels encode(const VoxelBlocks& blocks) { return std::move(encode_groups({blocks})[0]); }
  VoxelBlocks decode(const CodedVoxels& coded) { return std::move(decode_groups({coded})[0]); }
};

std::unique_ptr<VoxelCodec> make_cpu_voxel_codec();
std::unique_ptr<VoxelCodec> make_cuda_voxel_codec();

}  // namespace vestige::kernels
