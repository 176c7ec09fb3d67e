#include "host/check/seen_space.h"

#include <atomic>

#include "kernels/runtime/parallel.h"

namespace vestige::check {
namespace {

Eigen::Vector3i cell_at(const Vector3& point_cells) { return point_cells.array().floor().cast<int>(); }

}  // namespace

SeenSpace::SeenSpace(const std::vector<Vector3>& places_m, double radius_m, double voxel_m, double beam_gap_m)
    : cell_m_(voxel_m * std::ceil(std::max(0.075, beam_gap_m / 8) / voxel_m - 1e-3)),
      radius_cells_(radius_m / cell_m_),
      side_cells_(std::max(1, static_cast<int>(std::ceil(beam_gap_m / cell_m_ - 1e-3))) + 1),
      first_cell_((places_m.front() / cell_m_).array().floor()) {
  const double halo = radius_cells_ + side_cells_ + 1;
  for (const Vector3& place_m : places_m) {
    const Vector3 at = in_cells(place_m);
    blocks_[key_at(at)].cells.extend(cell_at(at.array() - halo)).extend(cell_at(at.array() + halo));
  }
  for (auto& [key, block] : blocks_) block.is_crossed.resize((block.cells.sizes().array() + 1).prod());
}

SeenSpace::BlockKey SeenSpace::key_at(const Vector3& point_cells) {
  constexpr double kBlockCells = 128;
  const Eigen::Vector3i block = cell_at(point_cells.array() / kBlockCells + 0.5);
  return {block.x(), block.y(), block.z()};
}

std::size_t SeenSpace::Block::index_of(const Eigen::Vector3i& cell) const {
  const Eigen::Vector3i within = cell - cells.min();
  return (static_cast<std::size_t>(within.z()) * (cells.sizes().y() + 1) + within.y()) * (cells.sizes().x() + 1) +
         within.x();
}

/// Amanatides and Woo's walk, over the part of the beam that is in the block.
void SeenSpace::Block::trace(const Vector3& from_cells, const Vector3& to_cells) {
  const Vector3 span = to_cells - from_cells;
  double enter = 0;
  double leave = 1;
  for (int axis = 0; axis < 3; ++axis) {
    const double to_low = (cells.min()[axis] + 1e-6 - from_cells[axis]) / span[axis];
    const double to_high = (cells.max()[axis] + 1 - 1e-6 - from_cells[axis]) / span[axis];
    enter = std::max(enter, std::min(to_low, to_high));
    leave = std::min(leave, std::max(to_low, to_high));
  }
  if (!(enter < leave)) return;
  const Eigen::Vector3i first = cell_at(from_cells + enter * span).cwiseMax(cells.min()).cwiseMin(cells.max());
  std::array<double, 3> next{};
  std::array<double, 3> per_cell{};
  std::array<std::ptrdiff_t, 3> strides{1, cells.sizes().x() + 1,
                                        std::ptrdiff_t{cells.sizes().x() + 1} * (cells.sizes().y() + 1)};
  std::array<int, 3> left{};
  for (int axis = 0; axis < 3; ++axis) {
    const bool rises = span[axis] > 0;
    per_cell[axis] = 1 / std::abs(span[axis]);
    next[axis] = span[axis] == 0 ? INFINITY : (first[axis] + (rises ? 1 : 0) - from_cells[axis]) / span[axis];
    strides[axis] *= rises ? 1 : -1;
    left[axis] = rises ? cells.max()[axis] - first[axis] : first[axis] - cells.min()[axis];
  }
  for (std::uint8_t* cell = &is_crossed[index_of(first)];;) {
    // Reading first keeps the threads from fighting over the cells near the scanner.
    if (const std::atomic_ref flag(*cell); flag.load(std::memory_order_relaxed) == 0)
      flag.store(1, std::memory_order_relaxed);
    const int axis = next[0] < next[1] ? (next[0] < next[2] ? 0 : 2) : (next[1] < next[2] ? 1 : 2);
    if (next[axis] >= leave || left[axis]-- == 0) return;
    next[axis] += per_cell[axis];
    cell += strides[axis];
  }
}

void SeenSpace::add_voxel(const Vector3& center_m) {
  const Eigen::Vector3i cell = cell_at(in_cells(center_m));
  for (auto& [key, block] : blocks_) {
    if (block.cells.contains(cell)) block.is_crossed[block.index_of(cell)] = 1;
  }
}

void SeenSpace::add_beams(const Vector3& scanner_m, const std::vector<Vector3>& ends_m) {
  kernels::parallel_chunks(ends_m.size(), 4096, [&](std::size_t begin, std::size_t end) {
    for (auto& [key, block] : blocks_) {
      for (std::size_t i = begin; i < end; ++i) block.trace(in_cells(scanner_m), in_cells(ends_m[i]));
    }
  });
}

void SeenSpace::seal() {
  for (auto& [key, block] : blocks_) {
    // Along each axis in turn, a cell stays set only if it starts a run of set cells that is as long as a cube.
    std::vector<std::uint8_t>& starts = block.starts_unseen_cube = std::move(block.is_crossed);
    for (std::uint8_t& flag : starts) flag = flag == 0 ? 1 : 0;
    std::size_t stride = 1;
    for (int axis = 0; axis < 3; ++axis) {
      for (int pass = 1; pass < side_cells_; ++pass) {
        for (std::size_t i = 0; i + stride < starts.size(); ++i) starts[i] &= starts[i + stride];
      }
      stride *= block.cells.sizes()[axis] + 1;
    }
  }
}

bool SeenSpace::touches_unseen(const Vector3& place_m) const {
  const Vector3 at = in_cells(place_m);
  const Eigen::AlignedBox3i corners(cell_at(at.array() - radius_cells_ - (side_cells_ - 1)),
                                    cell_at(at.array() + radius_cells_));
  const auto found = blocks_.find(key_at(at));
  if (found == blocks_.end() || !found->second.cells.contains(corners)) return true;
  for (int z = corners.min().z(); z <= corners.max().z(); ++z) {
    for (int y = corners.min().y(); y <= corners.max().y(); ++y) {
      const std::uint8_t* starts = &found->second.starts_unseen_cube[found->second.index_of({corners.min().x(), y, z})];
      for (int x = corners.min().x(); x <= corners.max().x(); ++x, ++starts) {
        const Vector3 corner(x, y, z);
        if (*starts != 0 && Bounds(corner, Vector3(corner.array() + side_cells_)).exteriorDistance(at) < radius_cells_)
          return true;
      }
    }
  }
  return false;
}

}  // namespace vestige::check
