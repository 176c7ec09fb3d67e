#pragma once

#include <functional>
#include <optional>

#include "host/map/distance_field.h"
#include "kernels/rollout/rollout_setup.h"
#include "kernels/shot/open_space.h"
#include "vestige/plan.h"

namespace vestige::plan {

using Path = std::vector<Vector3>;

double length_m(const Path& path);

/// Past its end, that.
Vector3 point_along(const Path& path_m, double distance_m);

/// The same line, with points at most `step_m` apart.
Path subdivided(const Path& path_m, double step_m);

/// How far inside a polygon; negative outside.
double depth_within_m(const std::vector<Vector2>& outline_m, const Vector2& point_m);

/// A further rule for where a drone may be. An empty one allows all.
using PositionRule = std::function<bool(const Vector3& point_m)>;

/// Where a vehicle fits, and how it gets there. A lattice of nodes decides what is connected.
class Airspace {
 public:
  Airspace(kernels::DistanceField field, double clearance_m, Fence fence = {});

  [[nodiscard]] const kernels::DistanceField& field() const { return field_; }
  [[nodiscard]] const Fence& fence() const { return fence_; }
  [[nodiscard]] double spacing_m() const { return spacing_m_; }
  [[nodiscard]] Bounds bounds_m() const;

  /// To the nearest obstacle.
  [[nodiscard]] double distance_m(const Vector3& point_m) const;

  /// How much farther the nearest obstacle is than it has to be, whatever the fence says.
  [[nodiscard]] double room_m(const Vector3& point_m) const { return distance_m(point_m) - clearance_m_; }
  [[nodiscard]] bool is_clear(const Vector3& point_m) const { return leeway_m(point_m) >= 0; }
  [[nodiscard]] bool is_passable(const Vector3& from_m, const Vector3& to_m, const PositionRule& rule = {}) const;

  [[nodiscard]] bool is_within_outline(const Vector3& point_m) const;

  /// Raised or lowered into the fence's heights.
  [[nodiscard]] Vector3 at_allowed_height(Vector3 point_m) const;

  /// The nearest clear node within `reach_m` that `rule` allows.
  [[nodiscard]] std::optional<Vector3> nearest_clear(const Vector3& point_m, double reach_m,
                                                     const PositionRule& rule) const;

  /// Finds all that is connected to `start_m`, which `is_reachable` then answers for. Returns its share of all clear
  /// space. With `adds`, what was reachable stays so.
  double start_from(const Vector3& start_m, bool adds = false);
  [[nodiscard]] bool is_reachable(const Vector3& point_m) const;

  /// For kernels that tell about the same as `is_reachable`. It refers to this.
  [[nodiscard]] kernels::OpenSpace open_space() const;

  /// A short path with both ends, or nothing if the lattice has none.
  [[nodiscard]] std::optional<Path> find_path(const Vector3& from_m, const Vector3& to_m,
                                              const PositionRule& rule = {}) const;

  /// Without the corners that a straight line can pass by.
  [[nodiscard]] Path shortcut(const Path& path_m, const PositionRule& rule = {}) const;

  /// About how long the way from any point to `goal_m` is; infinity where there is none.
  [[nodiscard]] std::function<double(const Vector3& point_m)> way_to(const Vector3& goal_m) const;

 private:
  /// Every step that has a roomy node at one end, and a clear one at the other, is passable.
  enum NodeBits : std::uint8_t { kClear = 1, kRoomy = 2, kReached = kernels::OpenSpace::kReached };

  [[nodiscard]] double leeway_m(const Vector3& point_m) const;
  [[nodiscard]] int index_of(const Eigen::Array3i& node) const;
  [[nodiscard]] Vector3 position_m(int index) const;
  [[nodiscard]] bool can_step(int from, int to) const;
  [[nodiscard]] std::vector<int> nodes_around(const Vector3& point_m) const;
  [[nodiscard]] std::vector<int> nodes_joined_to(const Vector3& point_m) const;
  [[nodiscard]] std::optional<Path> search(const Vector3& from_m, const Vector3& to_m, const PositionRule& rule) const;

  kernels::DistanceField field_;
  kernels::PackedField packed_;
  double clearance_m_;
  Fence fence_;
  double spacing_m_;
  Vector3 first_node_m_;
  Eigen::Array3i size_;
  std::vector<std::uint8_t> nodes_;  // The border is always blocked, so every other node has all its neighbours.
  std::vector<std::pair<int, double>> steps_;  // To each neighbour: the change of index, and the length.
};

/// From one drone to the other's downwash, whichever is above.
inline double separation_m(const Vector3& one_m, const Vector3& other_m, const Drone& drone) {
  return Vector2((one_m - other_m).head<2>().norm(),
                 std::max(std::abs(one_m.z() - other_m.z()) - drone.downwash_m(), 0.0))
      .norm();
}

/// The heights that a vehicle with a level fence sweeps. A ground robot rolls over what is as low as the floor's noise.
std::optional<map::Band> band_of(const VehicleOptions& vehicle, double voxel_m);

/// It keeps out of the fence's keep-outs too.
Airspace airspace_of(const std::vector<kernels::Int3>& solid, double voxel_m, const Bounds& region_m,
                     const VehicleOptions& vehicle, map::FieldOptions options);

}  // namespace vestige::plan
