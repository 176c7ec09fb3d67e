#include <fmt/core.h>

#include <algorithm>

#include "host/base/digest.h"
#include "host/io/map/octomap_block.h"
#include "host/io/map/octomap_file.h"
#include "kernels/runtime/parallel.h"

namespace vestige::io {
namespace {

std::uint64_t spread_bits(std::uint64_t bits) {
  bits = (bits | bits << 16) & 0x0ff0000ffU;
  bits = (bits | bits << 8) & 0x00f00f00fU;
  bits = (bits | bits << 4) & 0x0c30c30c3U;
  return (bits | bits << 2) & 0x249249249U;
}

/// Of coordinates below 2^12 with the offset.
std::uint64_t morton_of(const VoxelIndex& v, std::int32_t offset) {
  return spread_bits(v[0] + offset) | spread_bits(v[1] + offset) << 1 | spread_bits(v[2] + offset) << 2;
}

struct NodeValue {
  float log_odds = -INFINITY;
  Rgb color = kOctomapNoColor;
  bool is_leaf = true;

  bool operator==(const NodeValue&) const = default;
};

/// Writes nodes parents first. A parent is filled in after its children, and replaces them if all eight are alike.
class TreeWriter {
 public:
  TreeWriter(const map::TileSource& source, OctomapKind kind) : kind_(kind) {
    std::vector<std::pair<std::uint64_t, VoxelIndex>> tiles;
    tiles.reserve(source.blocks.size());
    for (const auto& [tile, blocks] : source.blocks)
      tiles.emplace_back(morton_of(tile, kOctomapReachVoxels / map::kTileSide), tile);
    std::ranges::sort(tiles);
    std::vector<VoxelIndex> order(tiles.size());
    std::ranges::transform(tiles, order.begin(), [](const auto& entry) { return entry.second; });
    map::TileStream stream(source, std::move(order), kind == OctomapKind::binary);
    write(std::span(tiles), kOctomapDepth - map::kTileBits, [&](const VoxelIndex& /*tile*/) {
      const map::AnyTile tile = stream.next();
      if (const auto* states = std::get_if<map::StateTile>(&tile)) return write(*states);
      return kind == OctomapKind::binary ? write(map::states_of(std::get<map::Tile>(tile)))
                                         : write(std::get<map::Tile>(tile));
    });
  }

  std::string data;
  std::size_t nodes = 0;

 private:
  std::optional<NodeValue> write(const map::StateTile& tile) {
    std::vector<std::pair<std::uint32_t, BtBlock>> blocks;
    tile.for_each_block([&](std::uint32_t first, const kernels::VoxelBlock& /*block*/) {
      blocks.emplace_back(first >> map::kBlockPlaceBits, BtBlock());
    });
    kernels::parallel_each(blocks.size(), [&](std::size_t i) { blocks[i].second = write_bt_block(tile.blocks[i]); });
    return write(std::span(blocks), map::kTileBits - kBlockLevel, [&](const BtBlock& block) {
      data += block.data;
      nodes += block.nodes;
      return std::optional(
          NodeValue{.log_odds = block.state == kernels::kFree ? -1.0f : 1.0f, .is_leaf = block.data.empty()});
    });
  }

  std::optional<NodeValue> write(const map::Tile& tile) {
    std::vector<std::pair<std::uint32_t, NodeValue>> leaves;
    leaves.reserve(tile.voxels.size());
    tile.for_each([&](const VoxelIndex& v, const Evidence& evidence, const Appearance& appearance) {
      NodeValue value{octomap_log_odds(evidence)};
      if (const auto color = appearance.color(); color && kind_ == OctomapKind::color)
        value.color = *color == kOctomapNoColor ? Rgb{254, 254, 254} : *color;
      leaves.emplace_back(
          morton_of({v[0] & (map::kTileSide - 1), v[1] & (map::kTileSide - 1), v[2] & (map::kTileSide - 1)}, 0), value);
    });
    std::ranges::sort(leaves, {}, &std::pair<std::uint32_t, NodeValue>::first);
    return write(std::span(leaves), map::kTileBits, [&](const NodeValue& leaf) {
      ++nodes;
      data += record(leaf, 0);
      return std::optional(leaf);
    });
  }

  /// `items` rise by their Morton codes, which agree above `level`. Returns nothing if no voxel is among them.
  template <class Item, class WriteItem>
  std::optional<NodeValue> write(std::span<Item> items, int level, const WriteItem& write_item) {
    if (items.empty()) return std::nullopt;
    if (level == 0) return write_item(items[0].second);
    const std::size_t start = data.size();
    data += record({.is_leaf = false}, 0);
    std::array<std::optional<NodeValue>, 8> children;
    for (unsigned i = 0; i < 8; ++i) {
      const auto end = std::ranges::partition_point(
          items, [&](const Item& item) { return (item.first >> 3 * (level - 1) & 7) == i; });
      children[i] = write(std::span(items.begin(), end), level - 1, write_item);
      items = {end, items.end()};
    }
    return close_parent(start, children);
  }

  std::optional<NodeValue> close_parent(std::size_t start, const std::array<std::optional<NodeValue>, 8>& children) {
    if (const std::optional<NodeValue> first = children[0];
        std::ranges::count(children, first) == 8 && (!first || first->is_leaf)) {
      data.resize(start);
      if (first) data += record(*first, 0);
      if (first) nodes -= 7;
      return first;
    }
    NodeValue parent{.is_leaf = false};
    Appearance colors;
    unsigned states = 0;
    for (int i = 0; i < 8; ++i) {
      const std::optional<NodeValue>& child = children[i];
      if (!child) continue;
      parent.log_odds = std::max(parent.log_odds, child->log_odds);
      states |= kind_ != OctomapKind::binary ? 1 << i : (!child->is_leaf ? 3 : (child->log_odds < 0 ? 1 : 2)) << 2 * i;
      if (child->color == kOctomapNoColor) continue;
      ++colors.colors;
      for (int channel = 0; channel < 3; ++channel) colors.rgb_sum[channel] += child->color[channel];
    }
    parent.color = colors.color().value_or(kOctomapNoColor);
    const std::string bytes = record(parent, states);
    data.replace(start, bytes.size(), bytes);
    ++nodes;
    return parent;
  }

  [[nodiscard]] std::string record(const NodeValue& node, unsigned states) const {
    if (kind_ == OctomapKind::binary) return std::string(bytes_of(states).substr(0, node.is_leaf ? 0 : 2));
    std::string bytes(bytes_of(node.log_odds));
    if (kind_ == OctomapKind::color) bytes += bytes_of(node.color);
    return bytes += static_cast<char>(states);
  }

  OctomapKind kind_;
};

}  // namespace

void write_octomap(const map::TileSource& source, OctomapKind kind, const ByteSink& sink) {
  const TreeWriter tree(source, kind);
  sink(fmt::format("{}\nid {}\nsize {}\nres {}\ndata\n", kind == OctomapKind::binary ? kBtMagic : kOtMagic,
                   kind == OctomapKind::color ? "ColorOcTree" : "OcTree", tree.nodes, source.header.voxel_m),
       false);
  sink(tree.data, true);
}

}  // namespace vestige::io
