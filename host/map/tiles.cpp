#include "host/map/tiles.h"

#include <algorithm>
#include <bit>

#include "host/map/cell_tiles.h"
#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::map {
namespace {

struct MapCell {
  const VoxelMap::Cell* cell;

  [[nodiscard]] Evidence evidence(int place) const { return cell->evidence[place]; }

  template <class Visit>
  void for_each_appearance(Visit visit) const {
    for (const auto& [place, appearance] : cell->appearances) visit(place, appearance);
  }
};

bool holds_block(const Eigen::AlignedBox3i& voxels, const VoxelIndex& first_voxel) {
  const Eigen::Vector3i corner(first_voxel.data());
  return voxels.contains(Eigen::AlignedBox3i(corner, corner.array() + (kernels::kBlockSide - 1)));
}

}  // namespace

void check_voxel_size(double voxel_m) {
  if (!is_voxel_size(voxel_m)) throw InputError("a voxel's side must be from 0.000001 to 1000 m");
}

std::vector<Tile> TileSource::load(std::span<const VoxelIndex> wanted) const {
  std::vector<AnyTile> tiles = load_any(wanted);
  std::vector<Tile> lists(tiles.size());
  kernels::parallel_each(tiles.size(), [&](std::size_t i) {
    const auto* states = std::get_if<StateTile>(&tiles[i]);
    lists[i] = states != nullptr ? tile_of_states(*states) : std::get<Tile>(std::move(tiles[i]));
  });
  return lists;
}

void TileStream::start_loading() {
  const int blocks_at_once = were_all_states_ ? 1024 : 128;
  const std::size_t first = started_;
  for (int blocks = 0; started_ < order_.size() && blocks < blocks_at_once; ++started_)
    blocks += source_.blocks.at(order_[started_]);
  coming_.emplace_back([this, wanted = std::span(order_).subspan(first, started_ - first)] {
    return takes_states_ ? source_.load_any(wanted) : any_tiles_of(source_.load(wanted));
  });
}

AnyTile TileStream::next() {
  if (ready_.empty()) {
    while (coming_.size() < 2 && started_ < order_.size()) start_loading();
    std::ranges::move(coming_.at(0).take(), std::back_inserter(ready_));
    coming_.pop_front();
    were_all_states_ =
        std::ranges::all_of(ready_, [](const AnyTile& tile) { return std::holds_alternative<StateTile>(tile); });
  }
  AnyTile tile = std::move(ready_.at(0));
  ready_.pop_front();
  return tile;
}

void for_each_tile(const TileSource& source, const std::function<void(Tile tile)>& visit,
                   const std::function<void(StateTile tile)>& visit_states) {
  std::vector<VoxelIndex> order(source.blocks.size());
  std::ranges::transform(source.blocks, order.begin(), [](const auto& entry) { return entry.first; });
  TileStream stream(source, std::move(order), visit_states != nullptr);
  for (std::size_t left = source.blocks.size(); left > 0; --left) {
    AnyTile any = stream.next();
    if (auto* states = std::get_if<StateTile>(&any); states != nullptr && states->block_mask != 0)
      visit_states(std::move(*states));
    if (auto* tile = std::get_if<Tile>(&any); tile != nullptr && !(tile->voxels.empty() && tile->appearances.empty()))
      visit(std::move(*tile));
  }
}

Tiles tiles_of(const VoxelMap& map) {
  std::vector<std::pair<VoxelIndex, MapCell>> cells;
  cells.reserve(map.cells.size());
  for (const auto& [index, cell] : map.cells) cells.emplace_back(index, MapCell{&cell});
  return std::make_shared<CellTiles<MapCell>>(MapHeader{map.voxel_m, map.measurements}, cells);
}

VoxelMap load_whole(const TileSource& source) {
  VoxelMap map{.voxel_m = source.header.voxel_m, .measurements = source.header.measurements};
  for_each_tile(source, [&](const Tile& tile) {
    constexpr int kCellsAcross = kTileSide / 8;
    std::vector<VoxelMap::Cell*> cells(std::size_t{kCellsAcross} * kCellsAcross * kCellsAcross);
    for (const auto& [place, evidence] : tile.voxels) {
      const VoxelIndex inside = VoxelMap::cell_of(voxel_in_tile({}, place));
      const VoxelIndex voxel = voxel_in_tile(tile.index, place);
      VoxelMap::Cell*& cell = cells[(inside[2] * kCellsAcross + inside[1]) * kCellsAcross + inside[0]];
      if (cell == nullptr) cell = &map.cells[VoxelMap::cell_of(voxel)];
      cell->evidence[VoxelMap::place_of(voxel)] = evidence;
    }
    for (const auto& [place, appearance] : tile.appearances)
      map.appearance(voxel_in_tile(tile.index, place)) = appearance;
  });
  return map;
}

void MapTotals::add(const Tile& tile) {
  // Only a voxel in a block that reaches past the bounds can widen them.
  std::uint32_t block = UINT32_MAX;
  bool may_widen = true;
  auto next = tile.appearances.begin();
  for (const auto& [place, evidence] : tile.voxels) {
    if (place >> kBlockPlaceBits != block) {
      block = place >> kBlockPlaceBits;
      may_widen = !holds_block(voxels, voxel_in_tile(tile.index, block << kBlockPlaceBits));
    }
    if (may_widen) voxels.extend(Eigen::Vector3i(voxel_in_tile(tile.index, place).data()));
    most_count = std::max({most_count, evidence.hits, evidence.misses});
    ++(evidence.occupied() ? occupied : free);
    outvoted += evidence.has_return() && !evidence.occupied() ? 1 : 0;
    if (next == tile.appearances.end() || next->place != place) continue;
    const Appearance& appearance = (next++)->value;
    if (!evidence.occupied()) continue;
    with_color += appearance.colors > 0 ? 1 : 0;
    if (const auto temperature_c = appearance.temperature_c()) {
      ++with_temperature;
      lowest_c = std::min(lowest_c, *temperature_c);
      highest_c = std::max(highest_c, *temperature_c);
    }
  }
}

void MapTotals::add(const StateTile& tile) {
  occupied += tile.occupied;
  free += tile.free;
  tile.for_each_block([&](std::uint32_t first, const kernels::VoxelBlock& block) {
    most_count = std::max(most_count, 1U);
    const Eigen::Vector3i corner(voxel_in_tile(tile.index, first).data());
    if (holds_block(voxels, voxel_in_tile(tile.index, first))) return;
    for (int row = 0; row < kernels::kBlockRows; ++row) {
      if (const std::uint64_t states = block.rows[row]; states != 0) {
        for (const int bit : {std::countr_zero(states), 63 - std::countl_zero(states)})
          voxels.extend(corner + Eigen::Vector3i(bit / 2, row % kernels::kBlockSide, row / kernels::kBlockSide));
      }
    }
  });
}

Bounds MapTotals::bounds_m(double voxel_m) const {
  if (voxels.isEmpty()) return {};
  return {voxels.min().cast<double>() * voxel_m, (voxels.max().cast<double>() + Vector3::Ones()) * voxel_m};
}

MapTotals totals_of(const TileSource& source) {
  MapTotals totals;
  const auto add = [&](const auto& tile) { totals.add(tile); };
  for_each_tile(source, add, add);
  return totals;
}

std::uint64_t unpacked_bytes(const TileSource& source) {
  std::uint64_t blocks = 0;
  for (const auto& [tile, count] : source.blocks) blocks += count;
  return blocks * kernels::kBlockVoxels * sizeof(Evidence);
}

}  // namespace vestige::map
