#include "host/map/spilled_tiles.h"

#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

namespace vestige::map {
namespace {

void put_number(std::uint32_t value, std::uint8_t*& to) {
  for (; value >= 128; value >>= 7) *to++ = static_cast<std::uint8_t>(value | 128);
  *to++ = static_cast<std::uint8_t>(value);
}

std::uint32_t take_number(const std::uint8_t*& from) {
  std::uint32_t value = 0;
  int shift = 0;
  for (; *from >= 128; shift += 7) value |= (*from++ & 127U) << shift;
  return value | std::uint32_t{*from++} << shift;
}

/// A tile is stored as runs of equal voxels, each with its gap, length, hits and misses, and then its appearances.
class SpilledTiles final : public TileSource {
 public:
  SpilledTiles(const TileSource& source, std::shared_ptr<Scratch> scratch) : scratch_(std::move(scratch)) {
    header = source.header;
    blocks = source.blocks;
    std::vector<std::pair<const VoxelIndex, Entry>*> listed;
    listed.reserve(blocks.size());
    for (const auto& [tile, count] : blocks) listed.push_back(&*entries_.emplace(tile, Entry{}).first);
    kernels::parallel_each(listed.size(), [&](std::size_t i) {
      listed[i]->second = write(source.load({&listed[i]->first, 1})[0]);
    });
  }

  [[nodiscard]] std::vector<AnyTile> load_any(std::span<const VoxelIndex> wanted) const override {
    std::vector<AnyTile> tiles(wanted.size());
    kernels::parallel_each(wanted.size(), [&](std::size_t i) { tiles[i] = read(wanted[i]); });
    return tiles;
  }

 private:
  struct Entry {
    std::size_t offset, run_bytes, voxels, appearances;
  };

  [[nodiscard]] Entry write(const Tile& tile) const {
    const kernels::Profiled profiled(kernels::Work::files);
    constexpr std::size_t kMostRunBytes = 20;
    const auto runs = std::make_unique_for_overwrite<std::uint8_t[]>(kMostRunBytes * tile.voxels.size());
    std::uint8_t* to = runs.get();
    std::uint32_t next_place = 0;
    for (auto first = tile.voxels.begin(), end = first; first != tile.voxels.end(); first = end) {
      put_number(first->place - next_place, to);
      for (next_place = first->place;
           end != tile.voxels.end() && end->place == next_place && end->value == first->value; ++end)
        ++next_place;
      for (const std::uint32_t number : {next_place - first->place, first->value.hits, first->value.misses})
        put_number(number, to);
    }
    const std::size_t run_bytes = to - runs.get();
    const std::span appearances = std::as_bytes(std::span(tile.appearances));
    const std::size_t offset = scratch_->reserve(run_bytes + appearances.size());
    scratch_->write(offset, runs.get(), run_bytes);
    scratch_->write(offset + run_bytes, appearances.data(), appearances.size());
    return {offset, run_bytes, tile.voxels.size(), tile.appearances.size()};
  }

  [[nodiscard]] Tile read(const VoxelIndex& index) const {
    const kernels::Profiled profiled(kernels::Work::files);
    const auto [offset, run_bytes, voxels, appearances] = entries_.at(index);
    std::vector<std::uint8_t> runs(run_bytes);
    Tile tile{index};
    tile.voxels.reserve(voxels);
    tile.appearances.resize(appearances);
    scratch_->read(offset, runs.data(), run_bytes);
    scratch_->read(offset + run_bytes, tile.appearances.data(), std::span(tile.appearances).size_bytes());
    std::uint32_t place = 0;
    for (const std::uint8_t* from = runs.data(); from != runs.data() + run_bytes;) {
      place += take_number(from);
      const std::uint32_t end = place + take_number(from);
      for (const Evidence evidence{take_number(from), take_number(from)}; place < end; ++place)
        tile.voxels.push_back({place, evidence});
    }
    return tile;
  }

  std::shared_ptr<Scratch> scratch_;
  std::map<VoxelIndex, Entry> entries_;
};

}  // namespace

Tiles spill(const TileSource& source, const std::shared_ptr<Scratch>& scratch) {
  return std::make_shared<SpilledTiles>(source, scratch);
}

}  // namespace vestige::map
