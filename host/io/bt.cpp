#include "host/io/bt.h"

#include <octomap/OcTree.h>

#include <sstream>

#include "host/io/text.h"

namespace vestige::io {
namespace {

constexpr int kTreeDepth = 16;
constexpr int kCentreKey = 1 << (kTreeDepth - 1);
constexpr std::uint64_t kMostVoxels = std::uint64_t{1} << 29;

/// Takes one node and its descendants off `data`, and returns their voxels. OctoMap itself checks neither the end of
/// the data nor the depth.
std::uint64_t check_node(std::string_view& data, int depth, const Path& file) {
  if (data.size() < 2 || depth >= kTreeDepth) fail(file, "is damaged or cut off; copy it again");
  const unsigned children = static_cast<std::uint8_t>(data[0]) | static_cast<std::uint8_t>(data[1]) << 8;
  data.remove_prefix(2);
  std::uint64_t voxels = 0;
  for (int child = 0; child < 8; ++child) {
    const unsigned kind = children >> (2 * child) & 3;
    if (kind == 3) voxels += check_node(data, depth + 1, file);
    if (kind == 1 || kind == 2) voxels += std::uint64_t{1} << (3 * (kTreeDepth - 1 - depth));
  }
  return voxels;
}

}  // namespace

VoxelMap decode_bt(std::string_view bytes, const Path& file) {
  VoxelMap map{.voxel_m = 0};
  Lines lines(bytes);
  for (auto line = lines.next(); line && *line != "data"; line = lines.next()) {
    if (line->starts_with("res ")) map.voxel_m = parse_number(trim(line->substr(3))).value_or(0);
  }
  if (!(map.voxel_m > 0 && map.voxel_m < 1e3)) fail(file, "its header has no valid 'res' line");
  std::string_view data = lines.rest();
  if (check_node(data, 0, file) > kMostVoxels) fail(file, "holds more than 2^29 voxels; crop or coarsen it");

  octomap::OcTree tree(map.voxel_m);
  std::istringstream stream{std::string(lines.rest())};
  tree.readBinaryData(stream);
  for (auto leaf = tree.begin_leafs(), end = tree.end_leafs(); leaf != end; ++leaf) {
    const Evidence evidence = tree.isNodeOccupied(*leaf) ? Evidence{.hits = 1} : Evidence{.misses = 1};
    const octomap::OcTreeKey corner = leaf.getIndexKey();
    const int shift = kTreeDepth - static_cast<int>(leaf.getDepth());
    const int last = (1 << shift) - 1;
    for (int i = 0; i < 1 << (3 * shift); ++i) {
      map[{corner[0] - kCentreKey + (i & last), corner[1] - kCentreKey + (i >> shift & last),
           corner[2] - kCentreKey + (i >> (2 * shift))}] = evidence;
    }
  }
  return map;
}

}  // namespace vestige::io
