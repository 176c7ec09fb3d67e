#pragma once

#include <bit>
#include <unordered_map>

#include "kernels/runtime/lattice.h"
#include "vestige/geometry.h"
#include "vestige/voxel_map.h"

namespace vestige::map {

/// Floors, so that negative coordinates land in the right voxel.
inline VoxelIndex voxel_at(const Vector3& point_m, double voxel_m) {
  const Eigen::Vector3i index =
      (point_m * (1 / voxel_m)).array().floor().cwiseMax(-kFarthestVoxel).cwiseMin(kFarthestVoxel).cast<int>();
  return {index.x(), index.y(), index.z()};
}

inline Vector3 center_of(const VoxelIndex& voxel, double voxel_m) {
  return Vector3(voxel[0] + 0.5, voxel[1] + 0.5, voxel[2] + 0.5) * voxel_m;
}

struct VoxelHash {
  std::size_t operator()(const VoxelIndex& v) const { return kernels::hash_of_voxel(v[0], v[1], v[2]); }
};

/// One bit a voxel, in VoxelMap's cells. Quick when successive voxels lie close together.
class VoxelSet {
 public:
  VoxelSet() = default;
  VoxelSet(const VoxelSet&) = delete;
  VoxelSet& operator=(const VoxelSet&) = delete;

  /// Returns whether the voxel is new.
  bool insert(const VoxelIndex& voxel) {
    const VoxelIndex cell = VoxelMap::cell_of(voxel);
    if (last_bits_ == nullptr || cell != last_cell_) last_bits_ = &cells_[last_cell_ = cell];
    const int place = VoxelMap::place_of(voxel);
    std::uint64_t& word = (*last_bits_)[place >> 6];
    const std::uint64_t before = word;
    word |= std::uint64_t{1} << (place & 63);
    return word != before;
  }

  /// Bit 8y + x of word z.
  using Bits = std::array<std::uint64_t, 8>;

  [[nodiscard]] Bits bits_of(const VoxelIndex& cell) const {
    const auto found = cells_.find(cell);
    return found == cells_.end() ? Bits{} : found->second;
  }

  /// In no fixed order of cells.
  template <class Visit>
  void for_each(Visit visit) const {
    for (const auto& [cell, bits] : cells_) {
      for (int z = 0; z < 8; ++z) {
        for (std::uint64_t left = bits[z]; left != 0; left &= left - 1) {
          const int bit = std::countr_zero(left);
          visit(VoxelIndex{cell[0] * 8 + (bit & 7), cell[1] * 8 + (bit >> 3), cell[2] * 8 + z});
        }
      }
    }
  }

 private:
  std::unordered_map<VoxelIndex, Bits, VoxelHash> cells_;
  VoxelIndex last_cell_{};
  Bits* last_bits_ = nullptr;
};

}  // namespace vestige::map
