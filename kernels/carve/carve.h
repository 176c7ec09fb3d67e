// Finds the voxels that rays cross. The walk is in integers, so every back end marks the same voxels.
#pragma once

#include <array>
#include <functional>
#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// Rays are given in this fraction of a voxel. Their coordinates are odd, so no ray starts or ends on a face.
constexpr std::int32_t kTicksPerVoxel = 128;

/// On each axis, from voxel 0. It keeps the walk's products in 32 bits.
constexpr std::int32_t kCarveReachVoxels = 1 << 15;

/// Parts of rays that lie in one box, whose voxels are numbered by z, y, x.
struct Walks {
  enum Field { kOffset, kSteps, kSpanX, kSpanY, kSpanZ, kLeadXY, kLeadXZ, kLeadYZ, kFields };

  Int3 box_cells;  ///< In cells of 8^3 voxels.

  /// The first voxel, the steps from it, and the whole ray in ticks. A lead is positive if the ray meets its next
  /// face on the second axis before that on the first.
  std::array<std::vector<std::int32_t>, kFields> fields;

  [[nodiscard]] std::size_t size() const { return fields[0].size(); }
  [[nodiscard]] std::size_t cells() const { return static_cast<std::size_t>(box_cells.x) * box_cells.y * box_cells.z; }
};

class Carver : public Resource {
 public:
  /// Returns eight words for each cell, by z, y, x: bit 8y + x of word z. They last until the next call.
  virtual const std::uint64_t* mark(const Walks& walks) = 0;
};

using CellVisitor = std::function<void(Int3 cell, const std::uint64_t* words)>;

/// Calls `visit` once for each cell with a voxel that a ray touches, its first and last included. The rays are cut
/// into boxes that they fill well, so memory follows their length and not the cube of their reach.
void carve(Carver& carver, Int3 origin_ticks, const std::vector<Int3>& ends_ticks, const CellVisitor& visit);

std::unique_ptr<Carver> make_cpu_carver();
std::unique_ptr<Carver> make_cuda_carver();

}  // namespace vestige::kernels
