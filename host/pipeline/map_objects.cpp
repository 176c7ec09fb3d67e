// The library's maps in memory, and on demand.
#include <list>

#include "host/io/map/map_file.h"
#include "host/io/map/vmap.h"
#include "host/map/algebra.h"
#include "host/map/integrate.h"
#include "host/map/voxel_set.h"
#include "kernels/backends/choose.h"
#include "vestige/map.h"

namespace vestige {

struct MapBuilder::State {
  State(const RayLimits& ray_limits, const kernels::Backend& backend)
      : limits(ray_limits), binner(backend), integrator(backend) {}

  RayLimits limits;
  map::Binner binner;
  map::Integrator integrator;
};

MapBuilder::MapBuilder(const RayLimits& limits, DeviceChoice device)
    : state_(std::make_shared<State>(limits, kernels::choose_backend(device).backend)) {
  map::check_limits(limits);
}

bool MapBuilder::add(const Measurement& measurement, VoxelMap& map) {
  map::check_voxel_size(map.voxel_m);
  const map::BinnedMeasurement binned = state_->binner.bin(measurement, {map.voxel_m, state_->limits});
  if (map.measurements.empty()) map.measurements = io::listed_tiles_of(map)->header.measurements;
  return state_->integrator.add_to(map, binned);
}

VoxelMap merged(const VoxelMap& one, const VoxelMap& other) {
  std::vector<std::string> repeated;
  return map::load_whole(
      *map::merged({{"one map", io::listed_tiles_of(one)}, {"the other map", io::listed_tiles_of(other)}}, repeated));
}

struct StoredMap::State {
  map::Tiles source;
  std::size_t cache_bytes;
  std::size_t held_bytes = 0;
  std::list<map::Tile> tiles;  // The one that was used last is first.
  std::map<VoxelIndex, std::list<map::Tile>::iterator> places;

  static std::size_t bytes_of(const map::Tile& tile) {
    return std::span(tile.voxels).size_bytes() + std::span(tile.appearances).size_bytes();
  }

  template <class T>
  T find(std::vector<map::Placed<T>> map::Tile::*list, const VoxelIndex& voxel) {
    const VoxelIndex index = map::tile_of(voxel);
    if (!source->blocks.contains(index)) return {};
    if (const auto place = places.find(index); place != places.end()) {
      tiles.splice(tiles.begin(), tiles, place->second);
    } else {
      held_bytes += bytes_of(tiles.emplace_front(std::move(source->load({&index, 1})[0])));
      places[index] = tiles.begin();
    }
    for (; held_bytes > cache_bytes && tiles.size() > 1; tiles.pop_back()) {
      held_bytes -= bytes_of(tiles.back());
      places.erase(tiles.back().index);
    }
    const std::vector<map::Placed<T>>& values = tiles.front().*list;
    const auto found = std::ranges::lower_bound(values, map::place_in_tile(voxel), {}, &map::Placed<T>::place);
    return found != values.end() && found->place == map::place_in_tile(voxel) ? found->value : T{};
  }
};

StoredMap::StoredMap(const std::filesystem::path& file, std::size_t cache_bytes, DeviceChoice device)
    : state_(std::make_shared<State>(State{io::open_map(file, kernels::choose_backend(device).backend), cache_bytes})) {
}

double StoredMap::voxel_m() const { return state_->source->header.voxel_m; }

VoxelIndex StoredMap::voxel_at(const Vector3& point_m) const { return map::voxel_at(point_m, voxel_m()); }

Evidence StoredMap::at(const VoxelIndex& voxel) { return state_->find(&map::Tile::voxels, voxel); }

Appearance StoredMap::appearance_at(const VoxelIndex& voxel) { return state_->find(&map::Tile::appearances, voxel); }

VoxelMap StoredMap::load(const Bounds& box_m) const { return map::load_whole(*map::cropped(state_->source, box_m)); }

}  // namespace vestige
