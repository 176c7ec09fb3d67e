#pragma once

#include <array>
#include <cstdint>
#include <map>

namespace vestige {

/// Integer counts, so that measurements can be added in any order with the same result.
struct Evidence {
  std::uint32_t hits = 0;    ///< Measurements that ended in the voxel.
  std::uint32_t misses = 0;  ///< Measurements that passed through it.

  [[nodiscard]] bool known() const { return hits != 0 || misses != 0; }

  /// A hit says 0.7 and a miss 0.4, as is usual; in log-odds that is 0.85 against 0.40.
  [[nodiscard]] bool occupied() const { return hits != 0 && std::uint64_t{hits} * 85 >= std::uint64_t{misses} * 40; }

  bool operator==(const Evidence&) const = default;
};

using VoxelIndex = std::array<std::int32_t, 3>;

/// An evidence grid in cells of 8^3 voxels. Voxel i spans origin_m + [i, i + 1) * voxel_m on each axis.
struct VoxelMap {
  static constexpr int kCellVoxels = 512;
  using Cell = std::array<Evidence, kCellVoxels>;

  double voxel_m = 0.1;
  std::array<double, 3> origin_m{};
  std::map<VoxelIndex, Cell> cells;

  static VoxelIndex cell_of(const VoxelIndex& v) { return {v[0] >> 3, v[1] >> 3, v[2] >> 3}; }
  static int place_of(const VoxelIndex& v) { return (v[2] & 7) << 6 | (v[1] & 7) << 3 | (v[0] & 7); }

  Evidence& operator[](const VoxelIndex& voxel) { return cells[cell_of(voxel)][place_of(voxel)]; }

  [[nodiscard]] Evidence at(const VoxelIndex& voxel) const {
    const auto cell = cells.find(cell_of(voxel));
    return cell == cells.end() ? Evidence{} : cell->second[place_of(voxel)];
  }

  /// Calls `visit(voxel, evidence)` for each voxel that has any.
  template <class Visit>
  void for_each_known(Visit visit) const {
    for (const auto& [cell, voxels] : cells) {
      for (int place = 0; place < kCellVoxels; ++place) {
        if (!voxels[place].known()) continue;
        visit(VoxelIndex{cell[0] * 8 + (place & 7), cell[1] * 8 + (place >> 3 & 7), cell[2] * 8 + (place >> 6)},
              voxels[place]);
      }
    }
  }

  bool operator==(const VoxelMap&) const = default;
};

}  // namespace vestige
