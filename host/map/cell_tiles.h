#pragma once

#include <algorithm>

#include "host/map/tiles.h"
#include "kernels/runtime/parallel.h"

namespace vestige::map {

/// Cells of 8^3 voxels as tiles. A `Cell` is a small handle with `evidence(place)` and `for_each_appearance(visit)`.
template <class Cell>
class CellTiles final : public TileSource {
 public:
  CellTiles(MapHeader map_header, const std::vector<std::pair<VoxelIndex, Cell>>& all) {
    header = std::move(map_header);
    for (const auto& [index, cell] : all) {
      const VoxelIndex corner = VoxelMap::voxel_of(index, 0);
      cells_[tile_of(corner)].push_back({place_in_tile(corner), cell});
    }
    for (auto& [tile, cells] : cells_) {
      std::ranges::sort(cells, {}, &PlacedCell::place);
      std::uint64_t used = 0;
      for (const PlacedCell& cell : cells) used |= std::uint64_t{1} << (cell.place >> kBlockPlaceBits);
      blocks[tile] = std::popcount(used);
    }
  }

  [[nodiscard]] std::vector<AnyTile> load_any(std::span<const VoxelIndex> wanted) const override {
    std::vector<AnyTile> tiles(wanted.size());
    kernels::parallel_each(wanted.size(), [&](std::size_t i) { tiles[i] = gather(wanted[i]); });
    return tiles;
  }

 private:
  using PlacedCell = Placed<Cell>;

  static std::uint32_t offset_of(std::uint32_t place) {
    return (place >> 6) << 10 | (place >> 3 & 7) << 5 | (place & 7);
  }

  /// Calls `visit` with each run of `cells` whose places agree from bit `shift` up.
  template <class Visit>
  static void for_each_run(std::span<const PlacedCell> cells, int shift, Visit visit) {
    for (std::size_t first = 0, end = 0; first < cells.size(); first = end) {
      while (end < cells.size() && cells[end].place >> shift == cells[first].place >> shift) ++end;
      visit(cells.subspan(first, end - first));
    }
  }

  [[nodiscard]] Tile gather(const VoxelIndex& index) const {
    Tile tile{index};
    std::size_t known_voxels = 0;
    for (const auto& [corner, cell] : cells_.at(index))
      for (int place = 0; place < 512; ++place) known_voxels += cell.evidence(place).known() ? 1 : 0;
    tile.voxels.reserve(known_voxels);
    const auto add_slice = [&](std::span<const PlacedCell> row, int z) {
      std::array<Placed<Evidence>, 4 * 64 + 1> known;
      Placed<Evidence>* end = known.data();
      for (int first = 64 * z; first < 64 * (z + 1); first += 8) {
        for (const auto& [corner, cell] : row) {
          for (int place = first; place < first + 8; ++place) {
            const Evidence evidence = cell.evidence(place);
            *end = {corner + offset_of(place), evidence};
            end += evidence.known() ? 1 : 0;
          }
        }
      }
      tile.voxels.insert(tile.voxels.end(), known.data(), end);
    };
    for_each_run(cells_.at(index), 10, [&](std::span<const PlacedCell> layer) {
      for (int z = 0; z < 8; ++z) for_each_run(layer, 5, [&](std::span<const PlacedCell> row) { add_slice(row, z); });
    });
    for (const auto& [corner, cell] : cells_.at(index)) {
      cell.for_each_appearance([&tile, first = corner](int place, const Appearance& appearance) {
        if (appearance != Appearance{}) tile.appearances.push_back({first + offset_of(place), appearance});
      });
    }
    std::ranges::sort(tile.appearances, {}, &Placed<Appearance>::place);
    return tile;
  }

  std::map<VoxelIndex, std::vector<PlacedCell>> cells_;
};

}  // namespace vestige::map
