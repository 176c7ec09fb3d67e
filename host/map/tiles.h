// A map as tiles of 128^3 voxels that are loaded a few at a time, so that it may be larger than memory.
#pragma once

#include <bit>
#include <deque>
#include <functional>
#include <memory>
#include <span>
#include <variant>
#include <vector>

#include "kernels/octree/octree.h"
#include "kernels/runtime/alongside.h"
#include "vestige/geometry.h"
#include "vestige/voxel_map.h"

namespace vestige::map {

constexpr int kTileBits = 7;
constexpr int kTileSide = 1 << kTileBits;
constexpr int kBlockPlaceBits = 15;

inline VoxelIndex tile_of(const VoxelIndex& v) { return {v[0] >> kTileBits, v[1] >> kTileBits, v[2] >> kTileBits}; }

/// The octree kernels' order: the Morton code of the block of 32^3, then z, y and x within it.
inline std::uint32_t place_in_tile(const VoxelIndex& v) {
  const auto block_bits = [](std::int32_t i) { return (i >> 5 & 1) | (i >> 3 & 8); };
  return (block_bits(v[0]) | block_bits(v[1]) << 1 | block_bits(v[2]) << 2) << kBlockPlaceBits | (v[2] & 31) << 10 |
         (v[1] & 31) << 5 | (v[0] & 31);
}

inline VoxelIndex voxel_in_tile(const VoxelIndex& tile, std::uint32_t place) {
  const auto along = [&](int axis) {
    const std::uint32_t block = place >> (kBlockPlaceBits + axis);
    return tile[axis] * kTileSide +
           static_cast<std::int32_t>((block & 8) << 3 | (block & 1) << 5 | (place >> (5 * axis) & 31));
  };
  return {along(0), along(1), along(2)};
}

template <class T>
struct Placed {
  std::uint32_t place;
  T value;
};

/// Both lists rise by place, and hold no empty value.
struct Tile {
  VoxelIndex index{};
  std::vector<Placed<Evidence>> voxels;
  std::vector<Placed<Appearance>> appearances;

  /// Calls `visit(voxel, evidence, appearance)`.
  template <class Visit>
  void for_each(Visit visit) const {
    auto next = appearances.begin();
    for (const auto& [place, evidence] : voxels) {
      const bool has_appearance = next != appearances.end() && next->place == place;
      visit(voxel_in_tile(index, place), evidence, has_appearance ? (next++)->value : Appearance{});
    }
  }
};

/// Which voxels of a tile are free and which occupied, at two bits each. It stands for one miss or one hit.
struct StateTile {
  VoxelIndex index{};
  std::uint64_t block_mask = 0;             ///< By Morton code, the blocks that have a known voxel.
  std::vector<kernels::VoxelBlock> blocks;  ///< Those, in that order.
  std::uint64_t free = 0, occupied = 0;

  /// Adds an empty block unless `number` is that of the last. It must not be lower.
  kernels::VoxelBlock& last_block(std::uint32_t number) {
    if ((block_mask >> number & 1) == 0) blocks.emplace_back();
    block_mask |= std::uint64_t{1} << number;
    return blocks.back();
  }

  /// Calls `visit(place of the block's first voxel, block)`.
  template <class Visit>
  void for_each_block(Visit visit) const {
    std::uint64_t left = block_mask;
    for (const kernels::VoxelBlock& block : blocks) {
      visit(static_cast<std::uint32_t>(std::countr_zero(left)) << kBlockPlaceBits, block);
      left &= left - 1;
    }
  }

  /// Whoever fills the blocks ends with it.
  void count_voxels();
};

StateTile states_of(const Tile& tile);
Tile tile_of_states(const StateTile& states);

using AnyTile = std::variant<Tile, StateTile>;

inline std::vector<AnyTile> any_tiles_of(std::vector<Tile> tiles) {
  return {std::make_move_iterator(tiles.begin()), std::make_move_iterator(tiles.end())};
}

inline bool is_voxel_size(double voxel_m) { return voxel_m >= 1e-6 && voxel_m <= 1e3; }

/// Throws InputError unless it is one.
void check_voxel_size(double voxel_m);

struct MapHeader {
  double voxel_m = 0;
  std::set<MeasurementId> measurements;  ///< Empty if it is not known what the map was made of.
};

class TileSource {
 public:
  TileSource() = default;
  TileSource(const TileSource&) = delete;
  TileSource& operator=(const TileSource&) = delete;
  virtual ~TileSource() = default;

  /// One tile for each of `wanted`, which are all among `blocks`. A tile may turn out empty.
  [[nodiscard]] std::vector<Tile> load(std::span<const VoxelIndex> wanted) const;

  /// The same, but as states where the source has them so and they say everything. That is many times quicker.
  /// Several threads may call it at once.
  [[nodiscard]] virtual std::vector<AnyTile> load_any(std::span<const VoxelIndex> wanted) const = 0;

  MapHeader header;
  std::map<VoxelIndex, int> blocks;  ///< For each tile, the most blocks of 32^3 voxels that it has.
};

using Tiles = std::shared_ptr<const TileSource>;

/// Hands out the tiles of `order`, loading as many at once as keep the cores busy in bounded memory.
class TileStream {
 public:
  TileStream(const TileSource& source, std::vector<VoxelIndex> order, bool takes_states)
      : source_(source), order_(std::move(order)), takes_states_(takes_states) {}
  AnyTile next();

 private:
  void start_loading();

  const TileSource& source_;
  std::vector<VoxelIndex> order_;
  bool takes_states_;
  bool were_all_states_ = false;  ///< Those are small, so more are loaded at once.
  std::size_t started_ = 0;
  std::deque<AnyTile> ready_;
  std::deque<kernels::Ahead<std::vector<AnyTile>>> coming_;
};

/// By rising index, without the empty ones. With `visit_states`, that gets those which load as states.
void for_each_tile(const TileSource& source, const std::function<void(Tile tile)>& visit,
                   const std::function<void(StateTile tile)>& visit_states = {});

/// `map` must outlive the result, unchanged.
Tiles tiles_of(const VoxelMap& map);

VoxelMap load_whole(const TileSource& source);

struct MapTotals {
  std::uint64_t occupied = 0, free = 0;
  std::uint64_t outvoted = 0;                          ///< Of the free: those with a return.
  std::uint64_t with_color = 0, with_temperature = 0;  ///< Of the occupied.
  double lowest_c = INFINITY, highest_c = -INFINITY;
  std::uint32_t most_count = 0;
  Eigen::AlignedBox3i voxels;

  void add(const Tile& tile);
  void add(const StateTile& tile);
  [[nodiscard]] Bounds bounds_m(double voxel_m) const;
};

MapTotals totals_of(const TileSource& source);

/// What the tiles' blocks take as plain arrays of counts.
std::uint64_t unpacked_bytes(const TileSource& source);

}  // namespace vestige::map
