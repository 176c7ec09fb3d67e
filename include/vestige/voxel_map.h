#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <set>

namespace [[gnu::visibility("default")]] vestige {

/// Integer counts, so that measurements can be added in any order with the same result.
struct Evidence {
  std::uint32_t hits = 0;    ///< Measurements that ended in the voxel.
  std::uint32_t misses = 0;  ///< Measurements that passed through it.

  [[nodiscard]] bool known() const { return hits != 0 || misses != 0; }

  /// In units of 1/10000. A hit says 0.7 and a miss 0.4, as in OctoMap.
  [[nodiscard]] std::int64_t log_odds() const { return std::int64_t{hits} * 8473 - std::int64_t{misses} * 4055; }
  [[nodiscard]] bool occupied() const { return hits != 0 && log_odds() >= 0; }

  /// A cable's few hits are outvoted by the beams that pass beside it, so planners go by this.
  [[nodiscard]] bool has_return() const { return hits != 0; }

  bool operator==(const Evidence&) const = default;
};

/// Sums of what a voxel's hits saw. Each gives at most one colour and one temperature.
struct Appearance {
  static constexpr double kZeroCelsiusK = 273.15;
  static constexpr std::uint64_t kMostCentikelvin = (1 << 20) - 1;

  std::uint32_t colors = 0;
  std::uint32_t temperatures = 0;
  std::array<std::uint64_t, 3> rgb_sum{};
  std::uint64_t centikelvin_sum = 0;

  [[nodiscard]] std::optional<std::array<std::uint8_t, 3>> color() const {
    if (colors == 0) return std::nullopt;
    const auto mean = [this](int i) { return static_cast<std::uint8_t>((rgb_sum[i] + colors / 2) / colors); };
    return std::array{mean(0), mean(1), mean(2)};
  }

  [[nodiscard]] std::optional<double> temperature_c() const {
    if (temperatures == 0) return std::nullopt;
    return static_cast<double>(centikelvin_sum) / temperatures / 100 - kZeroCelsiusK;
  }

  bool operator==(const Appearance&) const = default;
};

/// Voxel i spans [i, i + 1) * voxel_m on each axis, so all maps with one size of voxel share a lattice.
using VoxelIndex = std::array<std::int32_t, 3>;
constexpr std::int32_t kFarthestVoxel = 2'000'000'000;

/// A hash of a measurement's content.
using MeasurementId = std::array<std::uint64_t, 2>;

/// An evidence grid in memory, in cells of 8^3 voxels.
struct VoxelMap {
  static constexpr int kCellVoxels = 512;
  struct Cell {
    std::array<Evidence, kCellVoxels> evidence;
    std::map<int, Appearance> appearances;  ///< By place.

    bool operator==(const Cell&) const = default;
  };

  double voxel_m = 0.1;
  std::map<VoxelIndex, Cell> cells;

  /// What it holds, so that nothing is counted twice. Clear it after changing voxels by hand: the map then counts as
  /// one measurement.
  std::set<MeasurementId> measurements;

  static VoxelIndex cell_of(const VoxelIndex& v) { return {v[0] >> 3, v[1] >> 3, v[2] >> 3}; }
  static int place_of(const VoxelIndex& v) { return (v[2] & 7) << 6 | (v[1] & 7) << 3 | (v[0] & 7); }
  static VoxelIndex voxel_of(const VoxelIndex& cell, int place) {
    return {cell[0] * 8 + (place & 7), cell[1] * 8 + (place >> 3 & 7), cell[2] * 8 + (place >> 6)};
  }

  Evidence& operator[](const VoxelIndex& voxel) { return cells[cell_of(voxel)].evidence[place_of(voxel)]; }
  Appearance& appearance(const VoxelIndex& voxel) { return cells[cell_of(voxel)].appearances[place_of(voxel)]; }

  [[nodiscard]] Evidence at(const VoxelIndex& voxel) const {
    const auto cell = cells.find(cell_of(voxel));
    return cell == cells.end() ? Evidence{} : cell->second.evidence[place_of(voxel)];
  }

  [[nodiscard]] Appearance appearance_at(const VoxelIndex& voxel) const {
    const auto cell = cells.find(cell_of(voxel));
    if (cell == cells.end()) return {};
    const auto found = cell->second.appearances.find(place_of(voxel));
    return found == cell->second.appearances.end() ? Appearance{} : found->second;
  }

  /// Calls `visit(voxel, evidence)` for each voxel that has any.
  template <class Visit>
  void for_each_known(Visit visit) const {
    for (const auto& [index, cell] : cells) {
      for (int place = 0; place < kCellVoxels; ++place) {
        if (cell.evidence[place].known()) visit(voxel_of(index, place), cell.evidence[place]);
      }
    }
  }

  bool operator==(const VoxelMap&) const = default;
};

}  // namespace vestige
