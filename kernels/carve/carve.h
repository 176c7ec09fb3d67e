// A sparse grid of hits and misses that stays with the back end while measurements are added. The walk along a ray is
// in integers, so every back end counts the same voxels.
#pragma once

#include <array>
#include <functional>
#include <memory>

#include "kernels/bin/bin.h"

namespace vestige::kernels {

/// On each axis, from voxel 0. It keeps the walk's products in 32 bits.
constexpr std::int32_t kCarveReachVoxels = 1 << 15;

/// A cell has 8^3 voxels, numbered by z, y, x.
constexpr int kCellVoxels = 512;
using Index3 = std::array<std::int32_t, 3>;

/// What one measurement saw in a voxel.
struct VoxelHit {
  Index3 voxel;
  std::int32_t rgb = -1;          ///< Red in the low byte; negative for none.
  std::int32_t centikelvin = -1;  ///< Likewise.
};

/// A measurement with at most one hit for each voxel.
struct GridUpdate {
  std::vector<VoxelHit> hits;
  Index3 frame_cell{};  ///< The rays' ticks count from its corner. They are odd, so no ray starts or ends on a face.
  Int3 sensor_ticks;
  std::vector<Int3> ends_ticks;
};

/// Both corners are in it.
struct CellBox {
  Index3 low{INT32_MIN, INT32_MIN, INT32_MIN}, high{INT32_MAX, INT32_MAX, INT32_MAX};

  [[nodiscard]] bool holds(const Index3& cell) const {
    return cell[0] >= low[0] && cell[1] >= low[1] && cell[2] >= low[2] && cell[0] <= high[0] && cell[1] <= high[1] &&
           cell[2] <= high[2];
  }
};

struct AppearanceSums {
  std::uint16_t colors, temperatures;
  std::uint32_t rgb[3];
  std::uint64_t centikelvin;
};

struct GridCell {
  Index3 voxel;            ///< The cell's index, as VoxelTable names it.
  std::int32_t page = -1;  ///< Of its appearances' numbers, if it has any.
};

/// A grid as the host reads it.
struct GridContents {
  const std::vector<GridCell>* cells = nullptr;
  const std::int32_t* counts = nullptr;  ///< kCellVoxels for each cell: the hits times 65536, plus the misses.
  const std::int32_t* pages = nullptr;   ///< kCellVoxels for each page: a number in `appearances`, or -1.
  const AppearanceSums* appearances = nullptr;
};

class EvidenceGrid : public Resource {
 public:
  /// Adds a hit to each voxel with one, and a miss to each other that a ray touches, in the cells of `within`.
  virtual void add(const GridUpdate& update, const CellBox& within) = 0;

  [[nodiscard]] virtual std::size_t bytes() const = 0;

  /// Its counts or the back end's memory may not take another measurement.
  [[nodiscard]] virtual bool is_full() const = 0;

  /// They last until it changes.
  virtual GridContents contents() = 0;

  /// Keeps its memory.
  virtual void clear() = 0;
};

/// The part of a ray that lies in one box.
struct Segment {
  Index3 span_ticks;   ///< Of the whole ray.
  Index3 first, last;  ///< Voxels.
};

/// Cells whose voxels are numbered by cell, and then within it. Each axis has bits of its own in that number.
struct CarveBox {
  static constexpr int kMostCellBits = 16;

  Index3 low, sides;  ///< In cells.
  Index3 bits;        ///< That a side needs.
};

/// Cuts the rays into boxes that they fill well, so that memory follows their length and not the cube of their reach.
/// No two boxes share a cell.
void cut_rays(Int3 origin_ticks, const std::vector<Int3>& ends_ticks,
              const std::function<void(const CarveBox& box, const std::vector<Segment>& segments)>& visit);

std::unique_ptr<EvidenceGrid> make_cpu_evidence_grid();
std::unique_ptr<EvidenceGrid> make_cuda_evidence_grid();

}  // namespace vestige::kernels
