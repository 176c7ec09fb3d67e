// The index: points sorted along a Hilbert curve and cut into leaves of 16, under a complete tree of boxes with eight
// children a node. Node n has the children 8n + 1 to 8n + 8, so there are no pointers, building is a sort, one CPU
// vector tests all children of a node, and a GPU's warp keeps its stack in one register.
#pragma once

#include <cmath>
#include <string>

#include "kernels/nearest/nearest.h"
#include "vestige/error.h"

namespace vestige::kernels {

constexpr int kLeafPoints = 16;
constexpr int kChildren = 8;
constexpr int kFloatsPerParent = 6 * kChildren;  ///< Low x, y, z, then high x, y, z, each for eight children.

/// Where padding points and empty boxes lie: beyond every search radius, yet its square is finite.
constexpr float kNowhere = 1e18f;
constexpr float kMaxCoordinate = 1e12f;

struct BoxTreeShape {
  int points = 0;
  int leaves = 0;
  int first_leaf = 1;  ///< The node number of leaf 0.

  explicit BoxTreeShape(std::size_t count) {
    if (count > std::size_t{1} << 30) throw InputError("an index holds at most 2^30 points");
    points = static_cast<int>(count);
    leaves = divide_up(points, kLeafPoints);
    for (int width = kChildren; width < leaves; width *= kChildren) first_leaf += width;
  }
  [[nodiscard]] VESTIGE_HD int padded_points() const { return leaves * kLeafPoints; }
  [[nodiscard]] VESTIGE_HD int nodes() const { return first_leaf + round_up(leaves > 0 ? leaves : 1, kChildren); }
  [[nodiscard]] std::size_t box_floats() const { return static_cast<std::size_t>(nodes() - 1) * 6; }
};

struct BoxTreeView {
  BoxTreeShape shape;
  PointsView points;  ///< Sorted and padded.
  PointsView normals;
  const float* boxes;
  const std::int32_t* given;  ///< Each sorted point's number in the order that they were given.
};

/// The low x of a node's box; the other five values follow kChildren apart.
VESTIGE_HD std::size_t box_slot(int node) {
  return static_cast<std::size_t>((node - 1) / kChildren) * kFloatsPerParent + (node - 1) % kChildren;
}

/// Computes the box of a node from its points or from its children's boxes, which must be done.
VESTIGE_HD void fit_box(const BoxTreeShape& shape, PointsView points, int node, float* boxes) {
  const bool is_leaf = node >= shape.first_leaf;
  const int first = is_leaf ? (node - shape.first_leaf) * kLeafPoints : node * kChildren + 1;
  const int end = is_leaf ? first + kLeafPoints : first + kChildren;
  const int limit = is_leaf ? shape.points : shape.nodes();
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const float* values = axis == 0 ? points.x : (axis == 1 ? points.y : points.z);
    const std::size_t low_slot = axis * kChildren;
    const std::size_t high_slot = (axis + 3) * kChildren;
    float low = kNowhere;
    float high = -kNowhere;
    for (int i = first; i < end && i < limit; ++i) {
      const float part_low = is_leaf ? values[i] : boxes[box_slot(i) + low_slot];
      const float part_high = is_leaf ? values[i] : boxes[box_slot(i) + high_slot];
      low = part_low < low ? part_low : low;
      high = part_high > high ? part_high : high;
    }
    boxes[box_slot(node) + low_slot] = low;
    boxes[box_slot(node) + high_slot] = high;
  }
}

/// Calls `fit_level(first_node, end_node)` for each level, from the leaves up.
template <class FitLevel>
void for_each_level_upwards(const BoxTreeShape& shape, FitLevel fit_level) {
  for (int first = shape.first_leaf, end = shape.nodes(); first > 0; end = first, first = (first - 1) / kChildren) {
    fit_level(first, end);
  }
}

/// Maps points to the 2^20 cells a side of the curve.
struct CurveFrame {
  Float3 low_m;
  float cells_per_m;

  CurveFrame(Float3 low, Float3 high)
      : low_m(low),
        cells_per_m(1048575.0f / fmaxf(fmaxf(high.x - low.x, high.y - low.y), fmaxf(high.z - low.z, 1e-6f))) {}
};

inline void check_finite(const Points& points) {
  bool finite = true;
  for (const std::vector<float>* axis : {&points.x, &points.y, &points.z}) {
    for (const float value : *axis) finite &= fabsf(value) < kMaxCoordinate;
  }
  if (!finite) throw InputError("a point's coordinate is not finite");
}

inline void check_finite(const DoublePoints& points) {
  const auto* coordinates_m = reinterpret_cast<const double*>(points.on_host_m);
  bool finite = true;
  for (std::size_t i = 0; i < 3 * points.count; ++i) finite &= std::abs(coordinates_m[i]) < kMaxCoordinate;
  if (!finite) throw InputError("a point's coordinate is not finite");
}

inline Points in_floats(const DoublePoints& points) {
  Points points_m;
  points_m.resize(points.count);
  for (std::size_t i = 0; i < points.count; ++i) {
    const auto [x, y, z] = points.on_host_m[i];
    points_m.set(i, {static_cast<float>(x), static_cast<float>(y), static_cast<float>(z)});
  }
  return points_m;
}

/// False for NaN. A search from anywhere else could walk into the empty boxes.
VESTIGE_HD bool is_searchable(Float3 p) { return fabsf(p.x) + fabsf(p.y) + fabsf(p.z) < kMaxCoordinate; }

inline void check_finite(const Linearization& at) {
  for (const Float3& row : at.rotation_rows) {
    if (!(is_searchable(at.translation_m) && fabsf(row.x) + fabsf(row.y) + fabsf(row.z) < 2))
      throw InputError("a pose is not finite, or not rigid");
  }
}

inline void check_neighbour_count(int k) {
  if (k < 1 || k > kMaxNeighbours) throw InputError("ask for 1 to 32 neighbours, not " + std::to_string(k));
}

VESTIGE_HD float squared_reach(float max_distance_m) {
  return max_distance_m < 1e15f ? max_distance_m * max_distance_m : 1e30f;
}

/// The k nearest so far, nearest first.
struct NearestList {
  float* squared_distance;
  std::int32_t* index;
  int k;

  void reset(float squared_reach_m2) const {
    for (int i = 0; i < k; ++i) {
      squared_distance[i] = squared_reach_m2;
      index[i] = -1;
    }
  }
  [[nodiscard]] float bound() const { return squared_distance[k - 1]; }

  /// Takes a point nearer than bound().
  void add(float distance, int point) const {
    int i = k - 1;
    for (; i > 0 && squared_distance[i - 1] > distance; --i) {
      squared_distance[i] = squared_distance[i - 1];
      index[i] = index[i - 1];
    }
    squared_distance[i] = distance;
    index[i] = point;
  }
};

}  // namespace vestige::kernels
