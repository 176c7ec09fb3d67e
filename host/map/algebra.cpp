#include "host/map/algebra.h"

#include <fmt/core.h>

#include <algorithm>

#include "kernels/runtime/parallel.h"
#include "vestige/error.h"

namespace vestige::map {
namespace {

template <class Count>
void add_count(Count& to, Count value, bool is_removed) {
  if (is_removed && __builtin_sub_overflow(to, value, &to))
    throw InputError("a map lacks voxels of a measurement that it lists");
  if (!is_removed && __builtin_add_overflow(to, value, &to))
    throw InputError("a voxel would count more than 2^32 measurements");
}

void add_value(Evidence& to, const Evidence& value, bool is_removed) {
  add_count(to.hits, value.hits, is_removed);
  add_count(to.misses, value.misses, is_removed);
}

void add_value(Appearance& to, const Appearance& value, bool is_removed) {
  add_count(to.colors, value.colors, is_removed);
  add_count(to.temperatures, value.temperatures, is_removed);
  for (int i = 0; i < 3; ++i) add_count(to.rgb_sum[i], value.rgb_sum[i], is_removed);
  add_count(to.centikelvin_sum, value.centikelvin_sum, is_removed);
}

template <class T>
void add_list(std::vector<Placed<T>>& to, std::vector<Placed<T>> list, bool is_removed) {
  if (list.empty()) return;
  if (to.empty() && !is_removed) return to.swap(list);
  std::vector<Placed<T>> sum;
  sum.reserve(to.size() + list.size());
  auto ours = to.begin();
  for (const Placed<T>& theirs : list) {
    for (; ours != to.end() && ours->place < theirs.place; ++ours) sum.push_back(*ours);
    T value = ours != to.end() && ours->place == theirs.place ? (ours++)->value : T{};
    add_value(value, theirs.value, is_removed);
    if (value != T{}) sum.push_back({theirs.place, value});
  }
  sum.insert(sum.end(), ours, to.end());
  to.swap(sum);
}

void check_same_voxels(double voxel_m, double other_m, const std::string& what) {
  if (voxel_m != other_m)
    throw InputError(
        fmt::format("{} voxels of {} m and {} m cannot be added up; build both with one size", what, voxel_m, other_m));
}

class SummedTiles final : public TileSource {
 public:
  SummedTiles(const std::vector<Tiles>& added, const std::vector<Tiles>& removed) {
    header.voxel_m = added.at(0)->header.voxel_m;
    std::map<MeasurementId, int> counts;
    for (const bool is_removed : {false, true}) {
      for (const Tiles& part : is_removed ? removed : added) {
        check_same_voxels(header.voxel_m, part->header.voxel_m, "maps with");
        for (const MeasurementId& id : part->header.measurements) counts[id] += is_removed ? -1 : 1;
        for (const auto& [tile, count] : part->blocks) blocks[tile] = std::min(blocks[tile] + count, 64);
        parts_.emplace_back(part, is_removed);
      }
    }
    for (const auto& [id, count] : counts) {
      if (count > 0) header.measurements.insert(id);
    }
  }

  [[nodiscard]] std::vector<AnyTile> load_any(std::span<const VoxelIndex> wanted) const override {
    std::vector<Tile> sums(wanted.size());
    for (std::size_t i = 0; i < wanted.size(); ++i) sums[i].index = wanted[i];
    for (const std::pair<Tiles, bool>& part : parts_) {
      std::vector<VoxelIndex> held;
      std::vector<Tile*> targets;
      for (Tile& sum : sums) {
        if (!part.first->blocks.contains(sum.index)) continue;
        held.push_back(sum.index);
        targets.push_back(&sum);
      }
      std::vector<Tile> tiles = part.first->load(held);
      kernels::parallel_each(tiles.size(), [&](std::size_t i) {
        add_list(targets[i]->voxels, std::move(tiles[i].voxels), part.second);
        add_list(targets[i]->appearances, std::move(tiles[i].appearances), part.second);
      });
    }
    return any_tiles_of(std::move(sums));
  }

 private:
  std::vector<std::pair<Tiles, bool>> parts_;
};

class CroppedTiles final : public TileSource {
 public:
  CroppedTiles(Tiles source, const Bounds& box_m) : source_(std::move(source)) {
    header.voxel_m = source_->header.voxel_m;
    box_voxels_ = {(box_m.min() / header.voxel_m).array() - 0.5, (box_m.max() / header.voxel_m).array() - 0.5};
    for (const auto& [tile, count] : source_->blocks) {
      const Vector3 corner = Vector3(tile[0], tile[1], tile[2]) * kTileSide;
      if (box_voxels_.intersects(Bounds(corner, corner + Vector3::Constant(kTileSide - 1)))) blocks[tile] = count;
    }
  }

  [[nodiscard]] std::vector<AnyTile> load_any(std::span<const VoxelIndex> wanted) const override {
    std::vector<Tile> tiles = source_->load(wanted);
    for (Tile& tile : tiles) {
      const auto is_outside = [&](const auto& placed) {
        const VoxelIndex voxel = voxel_in_tile(tile.index, placed.place);
        return !box_voxels_.contains(Vector3(voxel[0], voxel[1], voxel[2]));
      };
      std::erase_if(tile.voxels, is_outside);
      std::erase_if(tile.appearances, is_outside);
    }
    return any_tiles_of(std::move(tiles));
  }

 private:
  Tiles source_;
  Bounds box_voxels_;
};

class ShiftedTiles final : public TileSource {
 public:
  ShiftedTiles(Tiles source, const VoxelIndex& by_tiles) : source_(std::move(source)), by_(by_tiles) {
    header = source_->header;
    for (const auto& [tile, count] : source_->blocks) blocks[moved(tile, 1)] = count;
  }

  [[nodiscard]] std::vector<AnyTile> load_any(std::span<const VoxelIndex> wanted) const override {
    std::vector<VoxelIndex> before(wanted.size());
    std::ranges::transform(wanted, before.begin(), [&](const VoxelIndex& tile) { return moved(tile, -1); });
    std::vector<AnyTile> tiles = source_->load_any(before);
    for (AnyTile& any : tiles) std::visit([&](auto& tile) { tile.index = moved(tile.index, 1); }, any);
    return tiles;
  }

 private:
  [[nodiscard]] VoxelIndex moved(const VoxelIndex& tile, int sign) const {
    return {tile[0] + sign * by_[0], tile[1] + sign * by_[1], tile[2] + sign * by_[2]};
  }

  Tiles source_;
  VoxelIndex by_;
};

}  // namespace

Tiles signed_sum(const std::vector<Tiles>& added, const std::vector<Tiles>& removed) {
  return added.size() == 1 && removed.empty() ? added[0] : std::make_shared<SummedTiles>(added, removed);
}

Overlap overlap_of(const std::set<MeasurementId>& part, const std::set<MeasurementId>& whole) {
  const auto held = std::ranges::count_if(part, [&](const MeasurementId& id) { return whole.contains(id); });
  return held == std::ssize(part) ? Overlap::all : (held == 0 ? Overlap::none : Overlap::some);
}

Tiles merged(std::vector<NamedTiles> maps, std::vector<std::string>& repeated) {
  std::ranges::stable_sort(maps, [](const NamedTiles& a, const NamedTiles& b) {
    const std::set<MeasurementId>& first = a.tiles->header.measurements;
    const std::set<MeasurementId>& second = b.tiles->header.measurements;
    return first.size() != second.size() ? first.size() > second.size() : first < second;
  });
  std::set<MeasurementId> held;
  std::vector<Tiles> parts;
  for (const auto& [name, tiles] : maps) {
    check_same_voxels(maps[0].tiles->header.voxel_m, tiles->header.voxel_m, maps[0].name + " and " + name + ":");
    const Overlap overlap = parts.empty() ? Overlap::none : overlap_of(tiles->header.measurements, held);
    if (overlap == Overlap::some) {
      throw InputError(name +
                       ": shares only some of its measurements with the others, so those would count twice; "
                       "give the map that they all started from with `base`");
    }
    if (overlap == Overlap::all && !tiles->header.measurements.empty()) repeated.push_back(name);
    if (overlap == Overlap::all) continue;
    held.insert(tiles->header.measurements.begin(), tiles->header.measurements.end());
    parts.push_back(tiles);
  }
  return signed_sum(parts);
}

Tiles cropped(Tiles source, const Bounds& box_m) { return std::make_shared<CroppedTiles>(std::move(source), box_m); }

Tiles shifted(Tiles source, const VoxelIndex& by_tiles) {
  return std::make_shared<ShiftedTiles>(std::move(source), by_tiles);
}

}  // namespace vestige::map
