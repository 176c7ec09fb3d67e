#include "host/map/slabs.h"

#include <map>

#include "kernels/bin/bin.h"
#include "kernels/runtime/voxel_table.h"
#include "vestige/geometry.h"

namespace vestige::map {
namespace {

constexpr int kBlockCells = 4;  // Each way. A sample of the rays meets most of the blocks that all of them do.
constexpr double kTicksPerBlock = 8.0 * kernels::kTicksPerVoxel * kBlockCells;
constexpr double kBlockBytes = 4.0 * kernels::kCellVoxels * kBlockCells * kBlockCells * kBlockCells;

Vector3 in_blocks(kernels::Int3 ticks) {
  return Eigen::Vector3i(ticks.x, ticks.y, ticks.z).cast<double>() / kTicksPerBlock;
}

/// How many blocks the rays meet in each layer along `axis`.
std::map<int, int> blocks_by_layer(const kernels::GridUpdate& update, int axis) {
  constexpr std::size_t kEnoughRays = 20000;
  struct Block {
    std::array<std::int32_t, 3> voxel;
  };
  kernels::VoxelTable<Block, 2> blocks(kEnoughRays);
  const Vector3 from = in_blocks(update.sensor_ticks);
  for (std::size_t i = 0; i < update.ends_ticks.size(); i += 1 + update.ends_ticks.size() / kEnoughRays) {
    const Vector3 span = in_blocks(update.ends_ticks[i]) - from;
    const int steps = 1 + static_cast<int>(span.norm());
    for (int step = 0; step <= steps; ++step) {
      const Eigen::Vector3i at = (from + span * step / steps).array().floor().cast<int>();
      blocks.index_of(at.x(), at.y(), at.z());
    }
  }
  std::map<int, int> counts;
  for (const Block& block : blocks.all()) ++counts[block.voxel.at(axis)];
  return counts;
}

}  // namespace

std::vector<kernels::CellBox> slabs_of(const kernels::GridUpdate& update, std::size_t most_bytes) {
  const double most_blocks = static_cast<double>(most_bytes) / kBlockBytes;
  Bounds reach(in_blocks(update.sensor_ticks));
  for (const kernels::Int3& end_ticks : update.ends_ticks) reach.extend(in_blocks(end_ticks));
  std::vector<kernels::CellBox> slabs(1);
  if (reach.volume() <= most_blocks) return slabs;
  int axis = 0;
  reach.sizes().maxCoeff(&axis);
  int blocks = 0;
  for (const auto& [layer, count] : blocks_by_layer(update, axis)) {
    if (blocks > 0 && blocks + count > most_blocks) {
      const std::int32_t first_cell = update.frame_cell.at(axis) + kBlockCells * layer;
      slabs.back().high.at(axis) = first_cell - 1;
      slabs.emplace_back().low.at(axis) = first_cell;
      blocks = 0;
    }
    blocks += count;
  }
  return slabs;
}

}  // namespace vestige::map
