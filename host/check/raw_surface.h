// The raw triangles, voxels or points near a plan, and distances and rays to them.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <unordered_set>
#include <utility>

#include "vestige/geometry.h"

namespace vestige::check {

/// How far from a plan points and voxels are sought.
constexpr double kReachM = 6;

/// A cell of a lattice as one number. Cells that are two million apart share it.
inline std::uint64_t key_of(const Vector3& in_cells) {
  const auto bits = [](double cells) {
    return static_cast<std::uint64_t>(static_cast<std::int64_t>(cells + 0x1p40)) & 0x1fffff;
  };
  return bits(in_cells.x()) << 42 | bits(in_cells.y()) << 21 | bits(in_cells.z());
}

/// Remembers the keys that it met last, in bounded memory. It may forget one, but never makes one up.
class RecentKeys {
 public:
  bool is_new(std::uint64_t key) {
    std::uint64_t& slot = slots_[key * 0x9e3779b97f4a7c15 >> (64 - kBits)];
    return std::exchange(slot, key + 1) != key + 1;
  }
  void clear() { std::ranges::fill(slots_, 0); }

 private:
  static constexpr int kBits = 21;
  std::vector<std::uint64_t> slots_ = std::vector<std::uint64_t>(std::size_t{1} << kBits);
};

/// Only what lies between two heights counts.
struct Slab {
  double low_m = -INFINITY, high_m = INFINITY;
};

struct RayHit {
  double range_m = 0;
  bool is_back = false;
};

/// It is filled, then sealed, and then asked. All is in the site's frame.
class RawSurface {
 public:
  /// Points within `near_m` of `places_m` are kept to 1.5 cm, and others to 10 cm.
  RawSurface(const std::vector<Vector3>& places_m, double near_m);
  ~RawSurface();

  [[nodiscard]] const Bounds& reach_m() const { return reach_m_; }

  void add_point(const Vector3& point_m);
  void add_voxel(const Vector3& center_m, double side_m);
  void add_mesh(const Mesh& mesh);
  void seal();

  /// `limit_m` if nothing is nearer.
  [[nodiscard]] double distance_m(const Vector3& point_m, double limit_m, const Slab& slab = {}) const;

  /// The z of what most of a disc would come down on. Nothing if there is too little under it.
  [[nodiscard]] std::optional<double> ground_under(const Vector3& point_m, double radius_m) const;

  /// Of a mesh.
  [[nodiscard]] std::optional<RayHit> cast(const Vector3& from_m, const Vector3& direction) const;

 private:
  struct Tree;
  std::uint64_t cell_of(const Vector3& point_m);
  void drop_repeats();

  Bounds reach_m_;
  Vector3 origin_m_;
  std::unordered_set<std::uint64_t> near_cells_;
  std::pair<std::uint64_t, bool> last_cell_{~std::uint64_t{0}, false};
  RecentKeys recent_;
  std::size_t most_points_ = 1 << 21;  // Until repeats are dropped.
  std::unique_ptr<Tree> tree_;
};

}  // namespace vestige::check
