// Lossless coding of which voxels are free and which are occupied.
//
// The octree's nodes of 32^3 voxels are the blocks; they are listed in Morton order. Each block has its own rANS
// stream under one shared, static context model, so a GPU thread or a vector lane codes a block by itself.
// Every back end writes the same bytes.
#pragma once

#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

enum VoxelState : std::uint8_t { kUnknown = 0, kFree = 1, kOccupied = 2 };

/// Coordinates run from -kVoxelLimit to kVoxelLimit - 1.
constexpr std::int32_t kVoxelLimit = 1 << 19;

struct VoxelList {
  std::vector<std::int32_t> x, y, z;
  std::vector<std::uint8_t> state;  ///< kFree or kOccupied.

  [[nodiscard]] std::size_t size() const { return state.size(); }
  void resize(std::size_t count) {
    x.resize(count);
    y.resize(count);
    z.resize(count);
    state.resize(count);
  }
  void push_back(Int3 voxel, VoxelState value) {
    x.push_back(voxel.x);
    y.push_back(voxel.y);
    z.push_back(voxel.z);
    state.push_back(value);
  }
};

struct CodedVoxels {
  std::uint32_t voxels = 0;
  std::vector<std::uint8_t> model;
  std::vector<std::uint64_t> blocks;     ///< Morton codes, rising.
  std::vector<std::uint32_t> word_ends;  ///< Where each block's stream ends in `words`.
  std::vector<std::uint16_t> words;
};

class VoxelCodec : public Resource {
 public:
  /// The order of `voxels` does not matter. Of a voxel that is listed twice, occupied wins.
  virtual CodedVoxels encode(const VoxelList& voxels) = 0;

  /// Block after block, and by z, y, x within one. Throws InputError if `coded` is damaged.
  virtual VoxelList decode(const CodedVoxels& coded) = 0;
};

std::unique_ptr<VoxelCodec> make_cpu_voxel_codec();
std::unique_ptr<VoxelCodec> make_cuda_voxel_codec();

}  // namespace vestige::kernels
