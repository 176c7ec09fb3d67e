#include "host/io/map/vmap.h"

#include <fmt/core.h>

#include <bit>
#include <cstring>
#include <utility>

#include "host/base/digest.h"
#include "host/io/map/tile_values.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"
#include "vestige/error.h"

namespace vestige::io {
namespace {

constexpr std::uint64_t kVersion = 1;
constexpr const char* kDamaged = "it is damaged or cut off";
constexpr std::size_t kGroupBlocks = 1024;
constexpr std::size_t kGroupVoxels = 1 << 22;
constexpr std::int32_t kFarthestTile = kFarthestVoxel / map::kTileSide + 1024;

struct ByteWriter {
  void number(std::uint64_t value) {
    for (; value >= 128; value >>= 7) bytes += static_cast<char>(value | 128);
    bytes += static_cast<char>(value);
  }
  void signed_number(std::int64_t value) { number(value < 0 ? -2 * value - 1 : 2 * value); }

  template <class T>
  void fixed(const T& value) {
    bytes += bytes_of(value);
  }

  std::string bytes;
};

struct ByteReader {
  std::string_view raw(std::size_t size) {
    if (size > rest.size()) throw InputError(kDamaged);
    const std::string_view taken = rest.substr(0, size);
    rest.remove_prefix(size);
    return taken;
  }

  std::uint64_t number(std::uint64_t most = UINT64_MAX) {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 64; shift += 7) {
      const auto byte = static_cast<std::uint8_t>(raw(1)[0]);
      value |= std::uint64_t{byte & 127U} << shift;
      if (byte < 128 && value <= most) return value;
      if (byte < 128) break;
    }
    throw InputError(kDamaged);
  }

  std::int64_t signed_number() {
    const auto value = static_cast<std::int64_t>(number(UINT32_MAX));
    return value % 2 == 0 ? value / 2 : -(value + 1) / 2;
  }

  template <class T>
  T fixed() {
    T value;
    std::memcpy(&value, raw(sizeof value).data(), sizeof value);
    return value;
  }

  std::string_view rest;
};

class VmapWriter {
 public:
  VmapWriter(const ByteSink& sink, const kernels::Backend& backend)
      : sink_(sink),
        codecs_{backend.voxel_codec(), backend.voxel_codec()},
        batch_blocks_(codecs_[0]->blocks_at_once()) {
    ByteWriter start{std::string(kVmapMagic)};
    start.number(kVersion);
    sink_(start.bytes, false);
  }

  void add(map::Tile tile) {
    if (tile.voxels.empty()) encode_values(tile);  // It holds appearances alone, which this refuses.
    const map::StateTile states = map::states_of(tile);
    add(states, std::move(tile));
  }

  void add(const map::StateTile& states) { add(states, {}); }

  void finish(map::MapHeader header) {
    end_group();
    start_coding();
    while (!coding_.empty()) write_oldest();
    ByteWriter index;
    index.fixed(header.voxel_m);
    if (header.measurements.empty() && !groups_.bytes.empty())
      header.measurements.insert(digest_of(index.bytes + groups_.bytes));
    index.number(header.measurements.size());
    for (const MeasurementId& id : header.measurements) index.fixed(id);
    index.bytes += groups_.bytes;
    const std::array<std::uint64_t, 2> trailer = {index.bytes.size(), checksum_of(index.bytes)};
    index.fixed(trailer);
    sink_(index.bytes, true);
  }

 private:
  struct Member {
    VoxelIndex index;
    std::uint64_t block_mask, voxels;
    map::Tile values;  // Empty where the states say everything.
  };

  /// Groups that are coded together, so that a GPU has enough blocks.
  struct Batch {
    std::vector<std::vector<Member>> members;
    std::vector<kernels::VoxelBlocks> blocks;
    std::size_t block_count = 0, values = 0;
  };

  struct CodedGroup {
    std::vector<Member> members;
    kernels::CodedVoxels states;
    std::vector<std::string> values;
  };

  void add(const map::StateTile& states, map::Tile values) {
    const std::uint64_t voxels = states.free + states.occupied;
    if (std::ranges::any_of(states.index, [](std::int32_t i) { return std::abs(i) > kFarthestTile; }))
      throw InputError("a voxel lies over 2 billion voxels from the origin; use larger ones");
    batch_.values += values.voxels.size();
    group_.push_back({states.index, states.block_mask, voxels, std::move(values)});
    group_blocks_.reserve(kGroupBlocks + 64);
    group_blocks_.insert(group_blocks_.end(), states.blocks.begin(), states.blocks.end());
    group_voxels_ += voxels;
    if (group_blocks_.size() >= kGroupBlocks || group_voxels_ >= kGroupVoxels) end_group();
  }

  void end_group() {
    if (group_.empty()) return;
    batch_.block_count += group_blocks_.size();
    batch_.members.push_back(std::exchange(group_, {}));
    batch_.blocks.push_back(std::exchange(group_blocks_, {}));
    group_voxels_ = 0;
    if (batch_.block_count >= batch_blocks_ || batch_.values >= kGroupVoxels / 2) start_coding();
  }

  void write_chunk(std::string_view bytes) {
    groups_.number(bytes.size());
    groups_.fixed(checksum_of(bytes));
    sink_(bytes, false);
  }

  /// Two batches are coded at once, so that one's choice of a model, which is serial, leaves no thread idle.
  void start_coding() {
    const kernels::Profiled profiled(kernels::Work::files);
    if (batch_.members.empty()) return;
    std::swap(codecs_[0], codecs_[1]);
    coding_.emplace_back([&codec = *codecs_[0], batch = std::exchange(batch_, {})]() mutable {
      std::vector<CodedGroup> groups;
      for (kernels::CodedVoxels& states : codec.encode_groups(batch.blocks)) {
        CodedGroup& coded = groups.emplace_back(std::move(batch.members[groups.size()]), std::move(states));
        coded.values.resize(coded.members.size());
        kernels::parallel_each(coded.members.size(), [&](std::size_t slot) {
          coded.values[slot] = encode_values(coded.members[slot].values);
        });
      }
      return groups;
    });
    if (coding_.size() == codecs_.size()) write_oldest();
  }

  void write_oldest() {
    const kernels::Profiled profiled(kernels::Work::files);
    for (const CodedGroup& group : coding_.front().take()) write(group);
    coding_.pop_front();
  }

  void write(const CodedGroup& group) {
    const auto& [members, coded, values] = group;
    write_chunk({reinterpret_cast<const char*>(coded.model.data()), coded.model.size()});
    groups_.number(members.size());
    std::size_t block = 0;
    std::uint32_t word = 0;
    for (std::size_t slot = 0; slot < members.size(); ++slot) {
      const Member& tile = members[slot];
      for (int axis = 0; axis < 3; ++axis) groups_.signed_number(tile.index[axis] - last_tile_[axis]);
      last_tile_ = tile.index;
      groups_.fixed(tile.block_mask);
      groups_.number(tile.voxels);
      ByteWriter chunk;
      const std::uint32_t first_word = word;
      for (int left = std::popcount(tile.block_mask); left > 0; --left, word = coded.word_ends[block++])
        chunk.number(coded.word_ends[block] - word);
      chunk.bytes.append(reinterpret_cast<const char*>(&coded.words[first_word]), std::size_t{2} * (word - first_word));
      write_chunk(chunk.bytes += values[slot]);
    }
  }

  const ByteSink& sink_;
  std::array<std::unique_ptr<kernels::VoxelCodec>, 2> codecs_;
  std::size_t batch_blocks_;
  std::deque<kernels::Ahead<std::vector<CodedGroup>>> coding_;
  Batch batch_;
  std::vector<Member> group_;
  kernels::VoxelBlocks group_blocks_;
  std::size_t group_voxels_ = 0;
  ByteWriter groups_;
  VoxelIndex last_tile_{};
};

class VmapTiles final : public map::TileSource {
 public:
  VmapTiles(MappedFile contents, Path file, kernels::Backend backend)
      : contents_(std::move(contents)), file_(std::move(file)), backend_(std::move(backend)) {
    naming_the_file([&] { read_index(); });
  }

  [[nodiscard]] std::vector<map::AnyTile> load_any(std::span<const VoxelIndex> wanted) const override {
    const kernels::Profiled profiled(kernels::Work::files);
    std::vector<map::AnyTile> tiles(wanted.size());
    std::map<std::size_t, std::vector<map::AnyTile*>> by_group;
    for (std::size_t i = 0; i < wanted.size(); ++i) {
      tiles[i] = map::StateTile{wanted[i]};
      by_group[entries_.at(wanted[i]).group].push_back(&tiles[i]);
    }
    naming_the_file([&] {
      std::vector<kernels::CodedVoxels> coded;
      coded.reserve(by_group.size());
      std::vector<Member> members;
      for (const auto& [group, of_group] : by_group)
        coded.push_back(read_group(models_[group], of_group, coded.size(), members));
      const std::vector<kernels::VoxelBlocks> decoded = backend_.voxel_codec()->decode_groups(coded);
      kernels::parallel_each(members.size(), [&](std::size_t i) { fill(members[i], decoded[members[i].group]); });
    });
    contents_.release_before(contents_.bytes().size());
    return tiles;
  }

 private:
  struct Chunk {
    std::string_view unchecked;
    std::uint64_t checksum;

    [[nodiscard]] std::string_view bytes() const {
      if (checksum_of(unchecked) != checksum) throw InputError(kDamaged);
      return unchecked;
    }
  };

  struct Entry {
    std::size_t group;
    std::uint64_t block_mask, voxels;
    Chunk chunk;
  };

  /// A tile that is being decoded.
  struct Member {
    map::AnyTile* tile;
    std::size_t group;
    std::ptrdiff_t first_block;
    std::string_view values;
  };

  template <class Work>
  void naming_the_file(Work work) const {
    try {
      work();
    } catch (const InputError& error) {
      fail(file_, std::string("cannot be read as a map: ") + error.what());
    }
  }

  void read_index() {
    constexpr std::size_t kTrailerBytes = 16;
    if (!contents_.bytes().starts_with(kVmapMagic)) throw InputError("it is not a .vmap file");
    ByteReader in{contents_.bytes().substr(kVmapMagic.size())};
    if (const std::uint64_t version = in.number(); version != kVersion) {
      throw InputError(
          fmt::format("it has format {}, and this Vestige reads format {}; update Vestige", version, kVersion));
    }
    ByteReader body{in.raw(in.rest.size() - kTrailerBytes)};
    ByteReader chunks{body.raw(body.rest.size() - in.fixed<std::uint64_t>())};
    ByteReader index{Chunk{body.rest, in.fixed<std::uint64_t>()}.bytes()};
    header.voxel_m = index.fixed<double>();
    if (!map::is_voxel_size(header.voxel_m)) throw InputError(kDamaged);
    for (std::uint64_t left = index.number(); left > 0; --left)
      header.measurements.insert(index.fixed<MeasurementId>());
    const auto next_chunk = [&] { return Chunk{chunks.raw(index.number()), index.fixed<std::uint64_t>()}; };
    VoxelIndex tile{};
    while (!index.rest.empty()) {
      models_.push_back(next_chunk());
      for (std::uint64_t left = index.number(kGroupBlocks); left > 0; --left) {
        for (std::int32_t& coordinate : tile) {
          const std::int64_t moved = coordinate + index.signed_number();
          if (std::abs(moved) > kFarthestTile) throw InputError(kDamaged);
          coordinate = static_cast<std::int32_t>(moved);
        }
        const Entry entry{models_.size() - 1, index.fixed<std::uint64_t>(), index.number(1 << 3 * map::kTileBits),
                          next_chunk()};
        if (entry.block_mask == 0 || !entries_.emplace(tile, entry).second) throw InputError(kDamaged);
        blocks[tile] = std::popcount(entry.block_mask);
      }
    }
    if (!chunks.rest.empty() || (header.measurements.empty() && !blocks.empty())) throw InputError(kDamaged);
  }

  /// Each of `tiles` comes as a StateTile with only its index.
  kernels::CodedVoxels read_group(const Chunk& model, const std::vector<map::AnyTile*>& tiles, std::size_t group,
                                  std::vector<Member>& members) const {
    const std::string_view model_bytes = model.bytes();
    kernels::CodedVoxels coded{.model = {model_bytes.begin(), model_bytes.end()}};
    for (map::AnyTile* tile : tiles) {
      const Entry& entry = entries_.at(std::get<map::StateTile>(*tile).index);
      ByteReader in{entry.chunk.bytes()};
      const std::ptrdiff_t first_block = std::ssize(coded.word_ends);
      const std::size_t first_word = coded.words.size();
      std::size_t words = first_word;
      for (int left = std::popcount(entry.block_mask); left > 0; --left)
        coded.word_ends.push_back(static_cast<std::uint32_t>(words += in.number(2 * kernels::kBlockVoxels)));
      const std::string_view stream = in.raw(2 * (words - first_word));
      coded.words.resize(words);
      stream.copy(reinterpret_cast<char*>(coded.words.data() + first_word), stream.size());
      members.push_back({tile, group, first_block, in.rest});
    }
    return coded;
  }

  void fill(const Member& member, const kernels::VoxelBlocks& decoded) const {
    auto& states = std::get<map::StateTile>(*member.tile);
    const Entry& entry = entries_.at(states.index);
    const auto first = decoded.begin() + member.first_block;
    states.block_mask = entry.block_mask;
    states.blocks.assign(first, first + std::popcount(entry.block_mask));
    states.count_voxels();
    if (states.free + states.occupied != entry.voxels ||
        std::ranges::any_of(states.blocks, &kernels::VoxelBlock::is_empty))
      throw InputError(kDamaged);
    if (member.values.empty()) return;
    map::Tile tile = map::tile_of_states(states);
    if (!decode_values(member.values, tile)) throw InputError(kDamaged);
    *member.tile = std::move(tile);
  }

  MappedFile contents_;
  Path file_;
  kernels::Backend backend_;
  std::vector<Chunk> models_;
  std::map<VoxelIndex, Entry> entries_;
};

}  // namespace

map::MapTotals write_vmap(const map::TileSource& source, const ByteSink& sink, const kernels::Backend& backend) {
  map::check_voxel_size(source.header.voxel_m);
  map::MapTotals totals;
  VmapWriter writer(sink, backend);
  const auto add = [&]<class SomeTile>(SomeTile&& tile) {
    totals.add(tile);
    writer.add(std::forward<SomeTile>(tile));
  };
  map::for_each_tile(source, add, add);
  writer.finish(source.header);
  return totals;
}

std::string encode_vmap(const map::TileSource& source, const kernels::Backend& backend) {
  std::string bytes;
  write_vmap(source, string_sink(bytes), backend);
  return bytes;
}

map::Tiles open_vmap(const MappedFile& contents, const Path& file, const kernels::Backend& backend) {
  return std::make_shared<VmapTiles>(contents, file, backend);
}

map::Tiles listed_tiles_of(const VoxelMap& map) {
  if (!map.measurements.empty() || map.cells.empty()) return map::tiles_of(map);
  const kernels::Backend cpu = kernels::cpu_backend();
  return open_vmap(MappedFile::holding(encode_vmap(*map::tiles_of(map), cpu)), "the map", cpu);
}

}  // namespace vestige::io
