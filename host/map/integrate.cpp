#include "host/map/integrate.h"

#include "host/map/cell_tiles.h"
#include "host/map/voxel_set.h"

namespace vestige::map {
namespace {

struct CountedCell {
  const std::int32_t* counts;
  const std::int32_t* numbers;  // Null without appearances.
  const kernels::AppearanceSums* appearances;

  [[nodiscard]] Evidence evidence(int place) const {
    const auto both = static_cast<std::uint32_t>(counts[place]);
    return {both >> 16, both & 0xffff};
  }

  template <class Visit>
  void for_each_appearance(Visit visit) const {
    for (int place = 0; place < kernels::kCellVoxels && numbers != nullptr; ++place) {
      if (numbers[place] < 0) continue;
      const auto& [colors, temperatures, rgb, centikelvin] = appearances[numbers[place]];
      visit(place, Appearance{colors, temperatures, {rgb[0], rgb[1], rgb[2]}, centikelvin});
    }
  }
};

std::vector<std::pair<VoxelIndex, CountedCell>> cells_of(const kernels::GridContents& grid) {
  std::vector<std::pair<VoxelIndex, CountedCell>> cells;
  cells.reserve(grid.cells->size());
  for (const auto& [index, page] : *grid.cells) {
    cells.emplace_back(index, CountedCell{grid.counts + cells.size() * kernels::kCellVoxels,
                                          page < 0 ? nullptr : grid.pages + std::ptrdiff_t{page} * kernels::kCellVoxels,
                                          grid.appearances});
  }
  return cells;
}

void add_cell(const CountedCell& from, VoxelMap::Cell& to) {
  for (int place = 0; place < kernels::kCellVoxels; ++place) {
    to.evidence[place].hits += from.evidence(place).hits;
    to.evidence[place].misses += from.evidence(place).misses;
  }
  from.for_each_appearance([&](int place, const Appearance& appearance) {
    Appearance& sum = to.appearances[place];
    sum.colors += appearance.colors;
    sum.temperatures += appearance.temperatures;
    for (int i = 0; i < 3; ++i) sum.rgb_sum[i] += appearance.rgb_sum[i];
    sum.centikelvin_sum += appearance.centikelvin_sum;
  });
}

}  // namespace

bool Integrator::add(const BinnedMeasurement& measurement, const kernels::CellBox& within) {
  if (measurement.hits.empty() && measurement.ends_ticks.empty()) return true;
  if (!measurements_.insert(measurement.id).second) return false;
  grid_->add(measurement, within);
  return true;
}

Tiles Integrator::tiles(double voxel_m) const {
  return std::make_shared<CellTiles<CountedCell>>(MapHeader{voxel_m, measurements_}, cells_of(grid_->contents()));
}

void Integrator::clear() {
  grid_->clear();
  measurements_.clear();
}

bool Integrator::add_to(VoxelMap& map, const BinnedMeasurement& measurement, const std::optional<Bounds>& within_m) {
  if (map.measurements.contains(measurement.id)) return false;
  const auto cell_at = [&](const Vector3& corner_m) { return VoxelMap::cell_of(voxel_at(corner_m, map.voxel_m)); };
  clear();
  add(measurement,
      within_m ? kernels::CellBox{cell_at(within_m->min()), cell_at(within_m->max())} : kernels::CellBox{});
  const auto cells = cells_of(grid_->contents());
  std::vector<VoxelMap::Cell*> targets(cells.size());
  std::ranges::transform(cells, targets.begin(), [&](const auto& cell) { return &map.cells[cell.first]; });
  kernels::parallel_chunks(cells.size(), 64, [&](std::size_t begin, std::size_t end) {
    for (std::size_t i = begin; i < end; ++i) add_cell(cells[i].second, *targets[i]);
  });
  map.measurements.merge(measurements_);
  return true;
}

}  // namespace vestige::map
