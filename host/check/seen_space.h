// Which cells near a plan the raw beams have crossed.
#pragma once

#include <map>

#include "vestige/geometry.h"

namespace vestige::check {

/// It is filled, then sealed, and then asked. All is in the site's frame.
class SeenSpace {
 public:
  /// It keeps what a ball of `radius_m` touches at `places_m`.
  SeenSpace(const std::vector<Vector3>& places_m, double radius_m, double voxel_m, double beam_gap_m);

  [[nodiscard]] double cell_m() const { return cell_m_; }

  void add_voxel(const Vector3& center_m);
  void add_beams(const Vector3& scanner_m, const std::vector<Vector3>& ends_m);
  void seal();

  /// Whether the ball at one of the places reaches into an uncrossed cube that is wider than the gap.
  [[nodiscard]] bool touches_unseen(const Vector3& place_m) const;

 private:
  /// The cells round a stretch of the plan.
  struct Block {
    Eigen::AlignedBox3i cells;
    std::vector<std::uint8_t> is_crossed;
    std::vector<std::uint8_t> starts_unseen_cube;

    [[nodiscard]] std::size_t index_of(const Eigen::Vector3i& cell) const;
    void trace(const Vector3& from_cells, const Vector3& to_cells);
  };
  using BlockKey = std::array<int, 3>;

  [[nodiscard]] Vector3 in_cells(const Vector3& point_m) const { return point_m / cell_m_ - first_cell_; }
  static BlockKey key_at(const Vector3& point_cells);

  double cell_m_;
  double radius_cells_;
  int side_cells_;  // Of a cube that counts as unseen.
  Vector3 first_cell_;
  std::map<BlockKey, Block> blocks_;
};

}  // namespace vestige::check
