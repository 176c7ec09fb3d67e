#include <algorithm>
#include <bit>
#include <cstring>
#include <unordered_map>
#include <utility>

#include "host/base/digest.h"
#include "host/base/text.h"
#include "host/io/map/octomap_block.h"
#include "host/io/map/octomap_file.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"

namespace vestige::io {
namespace {

/// A node at level n is 2^n voxels wide.
struct OctomapNode {
  VoxelIndex corner;
  int level;
  bool is_leaf;
  float log_odds;
  Rgb color;
  unsigned children;
};

Evidence evidence_near(float log_odds, std::uint32_t fewest_hits) {
  constexpr float kErrorPerCount = 1e-4f;  // Of equally good answers, the one that claims the least.
  Evidence best;
  float least = INFINITY;
  for (std::uint32_t hits = fewest_hits; hits <= 16; ++hits) {
    for (std::uint32_t misses = 0; misses <= 40; ++misses) {
      const Evidence evidence{hits, misses};
      const float cost = std::abs(octomap_log_odds(evidence) - std::clamp(log_odds, -9.0f, 9.0f)) +
                         kErrorPerCount * static_cast<float>(hits + misses);
      if (evidence.known() && evidence.occupied() == (log_odds >= 0) && cost < least)
        std::tie(best, least) = std::pair{evidence, cost};
    }
  }
  return best;
}

/// Takes an .ot's leaves in the tree's order, and gives a tile its voxels in their own.
class TileFiller {
 public:
  explicit TileFiller(map::Tile& tile) : tile_(tile) {}

  void fill(const OctomapNode& leaf) {
    const int side = 1 << leaf.level;
    if (leaf.level > kBlockLevel) {
      for (int i = 0; i < 8; ++i) fill(child_of(leaf, i));
      return;
    }
    const std::uint32_t first = map::place_in_tile(leaf.corner);
    if (first >> map::kBlockPlaceBits != block_) flush();
    block_ = first >> map::kBlockPlaceBits;
    const bool has_color = leaf.color != kOctomapNoColor;
    const Evidence evidence = evidence_of(leaf.log_odds, has_color);
    for (int row = 0; row < side * side; ++row) {
      const std::uint32_t start = first + ((row >> leaf.level) << 10) + ((row & (side - 1)) << 5);
      std::fill_n(&dense_[start % dense_.size()], side, evidence);
      used_[start % dense_.size() / 32] |= UINT32_MAX >> (32 - side) << (start & 31);
      for (int x = 0; x < side && has_color; ++x)
        tile_.appearances.push_back(
            {start + x, {.colors = 1, .rgb_sum = {leaf.color[0], leaf.color[1], leaf.color[2]}}});
    }
  }

  void finish() {
    flush();
    std::ranges::sort(tile_.appearances, {}, &map::Placed<Appearance>::place);
  }

  static OctomapNode child_of(OctomapNode node, int child) {
    --node.level;
    for (int axis = 0; axis < 3; ++axis) node.corner[axis] += (child >> axis & 1) << node.level;
    return node;
  }

 private:
  Evidence evidence_of(float log_odds, bool has_color) {
    Evidence& known = known_[has_color ? 1 : 0][static_cast<int>(std::floor(std::clamp(log_odds, -9.0f, 9.0f) * 1000))];
    if (!known.known()) known = evidence_near((std::floor(log_odds * 1000) + 0.5f) / 1000, has_color ? 1 : 0);
    return known;
  }

  void flush() {
    for (std::uint32_t row = 0; row < used_.size(); ++row) {
      for (std::uint32_t left = std::exchange(used_[row], 0); left != 0; left &= left - 1) {
        const std::uint32_t place = row * 32 + std::countr_zero(left);
        tile_.voxels.push_back({block_ << map::kBlockPlaceBits | place, dense_[place]});
      }
    }
  }

  map::Tile& tile_;
  std::uint32_t block_ = 0;
  std::vector<Evidence> dense_ = std::vector<Evidence>(1 << map::kBlockPlaceBits);
  std::array<std::uint32_t, 1024> used_{};
  std::array<std::unordered_map<int, Evidence>, 2> known_;
};

class OctomapTiles final : public map::TileSource {
 public:
  OctomapTiles(MappedFile contents, Path file) : contents_(std::move(contents)), file_(std::move(file)) {
    const std::string_view data = read_header();
    if (stated_nodes_ == 0) return;
    std::string_view rest = data;
    OctomapNode root{{-kOctomapReachVoxels, -kOctomapReachVoxels, -kOctomapReachVoxels}, kOctomapDepth};
    read_node(root, 3, rest);
    std::size_t nodes = 0;
    walk(root, rest, [&](const OctomapNode& node, std::string_view& at) {
      ++nodes;
      note(node, at);
      if (is_bt_block(node)) {
        const std::optional<BtBlockSize> size = skip_bt_block(node.children, at);
        if (!size) fail_as_damaged();
        nodes += size->nodes;
        add_voxels(size->voxels);
      }
    });
    if (nodes != stated_nodes_) fail_as_damaged();
    Digest id = digest_of(data.substr(0, data.size() - rest.size()));
    id[0] ^= std::bit_cast<std::uint64_t>(header.voxel_m);
    header.measurements.insert(id);
  }

  [[nodiscard]] std::vector<map::AnyTile> load_any(std::span<const VoxelIndex> wanted) const override {
    const kernels::Profiled profiled(kernels::Work::files);
    std::vector<map::AnyTile> tiles(wanted.size());
    kernels::parallel_each(wanted.size(), [&](std::size_t i) {
      tiles[i] =
          kind_ == OctomapKind::binary ? map::AnyTile(read_states(wanted[i])) : map::AnyTile(read_values(wanted[i]));
    });
    return tiles;
  }

 private:
  [[noreturn]] void fail_as_damaged() const { fail(file_, "is damaged or cut off; copy it again"); }

  [[nodiscard]] map::Tile read_values(const VoxelIndex& index) const {
    map::Tile tile{index};
    auto [root, rest] = roots_.at(index);
    TileFiller filler(tile);
    walk(root, rest, [&](const OctomapNode& node, std::string_view /*at*/) {
      if (node.is_leaf) filler.fill(node);
    });
    filler.finish();
    return tile;
  }

  [[nodiscard]] map::StateTile read_states(const VoxelIndex& index) const {
    map::StateTile tile{index};
    tile.blocks.reserve(blocks.at(index));
    auto [root, rest] = roots_.at(index);
    walk(root, rest, [&](const OctomapNode& node, std::string_view& at) {
      const std::uint32_t first = map::place_in_tile(node.corner) >> map::kBlockPlaceBits;
      if (is_bt_block(node)) {
        kernels::VoxelBlock block;
        read_bt_block(node.children, at, block);
        if (!block.is_empty()) tile.last_block(first) = block;
      }
      for (std::uint32_t i = 0; node.is_leaf && i < 1U << 3 * (node.level - kBlockLevel); ++i)
        tile.last_block(first + i).rows.fill(kernels::VoxelBlock::kFreeRow << (node.log_odds > 0 ? 1 : 0));
    });
    tile.count_voxels();
    return tile;
  }

  [[nodiscard]] bool is_bt_block(const OctomapNode& node) const {
    return kind_ == OctomapKind::binary && node.level == kBlockLevel && !node.is_leaf;
  }

  std::string_view read_header() {
    Lines lines(contents_.bytes());
    std::string_view id;
    std::optional<std::size_t> size;
    for (std::optional<std::string_view> line = lines.next(); line != "data"; line = lines.next()) {
      if (!line) fail_as_damaged();
      const std::vector<std::string_view> words = split(*line);
      if (words.size() < 2) continue;
      if (words[0] == "id") id = words[1];
      if (words[0] == "size") size = parse_count(words[1]);
      if (words[0] == "res") header.voxel_m = parse_number(words[1]).value_or(0);
    }
    if (!map::is_voxel_size(header.voxel_m) || !size) fail(file_, "its header lacks a valid 'res' or 'size' line");
    stated_nodes_ = *size;
    if (contents_.bytes().starts_with(kBtMagic)) return lines.rest();
    if (id != "OcTree" && id != "1" && id != "OcTreeStamped" && id != "ColorOcTree")
      fail(file_, "holds a tree of type " + in_quotes(id) + "; Vestige reads OcTree, OcTreeStamped and ColorOcTree");
    kind_ = id == "ColorOcTree" ? OctomapKind::color : OctomapKind::log_odds;
    return lines.rest();
  }

  /// `state` is what a .bt's parent says of the node: 1 free, 2 occupied, 3 has children.
  void read_node(OctomapNode& node, unsigned state, std::string_view& rest) const {
    const auto take = [&](void* to, std::size_t bytes) {
      if (rest.size() < bytes) fail_as_damaged();
      std::memcpy(to, rest.data(), bytes);
      rest.remove_prefix(bytes);
    };
    node.color = kOctomapNoColor;
    node.children = 0;
    if (kind_ == OctomapKind::binary) {
      node.log_odds = state == 1 ? -1 : 1;
      if (state == 3) take(&node.children, 2);
      node.is_leaf = state != 3;
    } else {
      take(&node.log_odds, sizeof(float));
      if (kind_ == OctomapKind::color) take(node.color.data(), 3);
      take(&node.children, 1);
      node.is_leaf = node.children == 0;
    }
    if ((node.level == 0 && !node.is_leaf) || (node.is_leaf && std::isnan(node.log_odds))) fail_as_damaged();
  }

  /// Calls `visit(node, data of its children)`, parents first. It must take the data of a .bt's blocks itself.
  template <class Visit>
  void walk(const OctomapNode& node, std::string_view& rest, const Visit& visit) const {
    visit(node, rest);
    for (int i = 0; i < 8 && !node.is_leaf && !is_bt_block(node); ++i) {
      const unsigned state = kind_ == OctomapKind::binary ? node.children >> (2 * i) & 3 : node.children >> i & 1;
      if (state == 0) continue;
      OctomapNode child = TileFiller::child_of(node, i);
      read_node(child, state, rest);
      walk(child, rest, visit);
    }
  }

  void add_voxels(std::uint64_t count) {
    constexpr std::uint64_t kMostVoxels = std::uint64_t{1} << 33;
    if ((voxels_ += count) > kMostVoxels) fail(file_, "holds more than 2^33 voxels; crop or coarsen it");
  }

  void note(const OctomapNode& node, std::string_view at) {
    if (node.is_leaf) add_voxels(std::uint64_t{1} << 3 * node.level);
    index(node, at);
  }

  void index(const OctomapNode& node, std::string_view at) {
    if (node.level == map::kTileBits) {
      roots_[map::tile_of(node.corner)] = {node, at};
      blocks[map::tile_of(node.corner)] = 0;
    }
    if (node.level == kBlockLevel) ++blocks[map::tile_of(node.corner)];
    for (int i = 0; i < 8 && node.is_leaf && node.level > kBlockLevel; ++i) index(TileFiller::child_of(node, i), at);
  }

  MappedFile contents_;
  Path file_;
  OctomapKind kind_ = OctomapKind::binary;
  std::size_t stated_nodes_ = 0;
  std::uint64_t voxels_ = 0;
  std::map<VoxelIndex, std::pair<OctomapNode, std::string_view>> roots_;
};

}  // namespace

map::Tiles open_octomap(const MappedFile& contents, const Path& file) {
  return std::make_shared<OctomapTiles>(contents, file);
}

}  // namespace vestige::io
