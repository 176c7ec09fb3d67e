// The space that no beam has crossed.
#pragma once

#include "vestige/geometry.h"
#include "vestige/voxel_map.h"

namespace vestige::map {

constexpr double kUsualBeamGapM = 0.3;

/// Every cube of a given size, wherever it lies, that holds no free voxel. Smaller gaps between beams are taken to be
/// free, or no sparse scan could be flown in. It keeps one bit for each cell of one or more voxels.
class UnseenSpace {
 public:
  UnseenSpace(const VoxelMap& measured, const Bounds& region_m, double beam_gap_m);

  /// All that lies outside the region is unseen.
  [[nodiscard]] bool contains(const Vector3& point_m) const { return meets({point_m, point_m}); }
  [[nodiscard]] bool meets(const Bounds& box_m) const;

  /// Each uncrossed cube of this size is found, however it lies between the cells.
  [[nodiscard]] double sure_gap_m() const { return sure_gap_m_; }
  [[nodiscard]] double cell_m() const { return cell_m_; }

 private:
  [[nodiscard]] std::size_t row_at(int y, int z) const {
    return (static_cast<std::size_t>(z) * size_.y() + y) * words_;
  }
  void spread(int way);

  double cell_m_, sure_gap_m_;
  Eigen::Array3i first_, size_;
  std::size_t words_;  // Of a row along x.
  std::vector<std::uint64_t> bits_;
};

/// The usual gap; or for sparse beams the smallest that leaves most of the room which twice the usual gap would.
double beam_gap_suited_to(const VoxelMap& measured, const Bounds& region_m, double clearance_m);

}  // namespace vestige::map
