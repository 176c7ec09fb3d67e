#pragma once

#include <functional>
#include <optional>

#include "kernels/rollout/rollout_setup.h"
#include "vestige/geometry.h"

namespace vestige::plan {

using Path = std::vector<Vector3>;

double length_m(const Path& path);

/// A further rule for where a drone may be.
using PlaceRule = std::function<bool(const Vector3& point_m)>;

/// Where a drone fits, and how it gets there. A lattice of nodes decides what is connected.
class Airspace {
 public:
  Airspace(kernels::DistanceField field, double clearance_m);

  [[nodiscard]] const kernels::DistanceField& field() const { return field_; }
  [[nodiscard]] bool is_clear(const Vector3& point_m) const;

  /// The nearest clear node within `reach_m` that `rule` allows.
  [[nodiscard]] std::optional<Vector3> nearest_clear(const Vector3& point_m, double reach_m,
                                                     const PlaceRule& rule) const;

  /// Finds all that is connected to `start_m`, which `is_reachable` then answers for.
  void start_from(const Vector3& start_m);
  [[nodiscard]] bool is_reachable(const Vector3& point_m) const;

  /// A short path with both ends, or nothing if the lattice has none.
  [[nodiscard]] std::optional<Path> find_path(const Vector3& from_m, const Vector3& to_m, const PlaceRule& rule) const;

 private:
  enum Node : std::uint8_t { kBlocked, kClear, kReached };

  [[nodiscard]] int index_of(const Eigen::Array3i& node) const;
  [[nodiscard]] Vector3 position_m(int index) const;
  [[nodiscard]] bool is_passable(const Vector3& from_m, const Vector3& to_m, const PlaceRule& rule) const;
  [[nodiscard]] std::vector<int> nodes_around(const Vector3& point_m) const;
  [[nodiscard]] std::optional<Path> search(const Vector3& from_m, const Vector3& to_m, const PlaceRule& rule) const;

  kernels::DistanceField field_;
  kernels::PackedField packed_;
  double clearance_m_;
  double spacing_m_;
  Vector3 first_node_m_;
  Eigen::Array3i size_;
  std::vector<Node> nodes_;  // The border is always blocked, so every other node has all its neighbours.
  std::vector<std::pair<int, double>> steps_;  // To each of the 26 neighbours: the change of index, and the length.
};

}  // namespace vestige::plan
