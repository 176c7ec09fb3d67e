// A warp walks the box tree as one packet, with a query in each lane. Its queries are neighbours on the curve, so they
// want much the same boxes: no lane waits for another's branch, and all read the same addresses.
#pragma once

#include "kernels/nearest/box_tree.h"
#include "kernels/runtime/cuda_reduce.cuh"

namespace vestige::kernels::one_lane {

/// The k nearest so far, nearest first, in the last k of `kSize` pairs of registers.
template <int kSize>
struct NearestInRegisters {
  static constexpr int kListSize = kSize;
  float squared_distance[kSize];
  int index[kSize];

  __device__ __forceinline__ NearestInRegisters(int k, float squared_reach_m2) {
    VESTIGE_UNROLL
    for (int i = 0; i < kSize; ++i) {
      squared_distance[i] = i < kSize - k ? -1.0f : squared_reach_m2;
      index[i] = -1;
    }
  }

  [[nodiscard]] __device__ __forceinline__ float bound() const { return squared_distance[kSize - 1]; }

  /// Without a branch. A point that is no nearer than bound() changes nothing.
  __device__ __forceinline__ void add(float distance, int point, Real3 /*offset*/) {
    VESTIGE_UNROLL
    for (int i = kSize - 1; i > 0; --i) {
      const int displacing = distance < squared_distance[i - 1] ? index[i - 1] : point;
      index[i] = distance < squared_distance[i] ? displacing : index[i];
      squared_distance[i] = min(squared_distance[i], max(distance, squared_distance[i - 1]));
    }
    index[0] = distance < squared_distance[0] ? point : index[0];
    squared_distance[0] = min(squared_distance[0], distance);
  }
};

/// Four floats to a load. Leaves, and the boxes of a node's children, start at multiples of 16 bytes.
template <int kCount>
struct alignas(16) Floats {
  float values[kCount];

  __device__ __forceinline__ static Floats at(const float* first) { return *reinterpret_cast<const Floats*>(first); }
  __device__ __forceinline__ float operator[](int i) const { return values[i]; }
};

/// All lanes of a warp use it together. One that `is_searching` nothing only keeps the others company.
template <class Found>
class PacketSearch {
 public:
  __device__ __forceinline__ PacketSearch(const BoxTreeView& tree, Real3 query, bool is_searching, Found& found)
      : tree_(tree), query_(is_searching ? query : Real3{0, 0, 0}), is_searching_(is_searching), found_(found) {}

  /// Each lane follows its own nearest box down. The tree must have a point.
  [[nodiscard]] __device__ __forceinline__ int likeliest_leaf() const {
    int node = 0;
    while (node < tree_.shape.first_leaf) {
      const Floats<kChildren> distances = distances_to_children(node);
      float nearest = distances[0];
      int chosen = 0;
      VESTIGE_UNROLL
      for (int child = 1; child < kChildren; ++child) {
        chosen = distances[child] < nearest ? child : chosen;
        nearest = min(nearest, distances[child]);
      }
      node = node * kChildren + 1 + chosen;
    }
    return node - tree_.shape.first_leaf;
  }

  /// Searches about each lane's `own_leaf` for a tight bound, and then every other leaf within any lane's bound.
  __device__ __forceinline__ void run(int own_leaf) {
    // Enough to fill the list, or the bound would stay infinite.
    const int own_leaves = min(Found::kListSize >= kLeafPoints ? 2 : 1, tree_.shape.leaves);
    const int first_own = min(own_leaf / own_leaves * own_leaves, tree_.shape.leaves - own_leaves);
    for (int i = 0; i < own_leaves; ++i) search_leaf(first_own + i, is_searching_);

    // Boxes are visited outwards along the curve from the packet's middle, so that the bounds tighten early.
    const int home = __shfl_xor_sync(kWholeWarp, own_leaf, static_cast<int>(threadIdx.x % kWarpSize) ^ kWarpSize / 2);
    int first_below = 1;                                         // The first node of the children's level.
    int shift = 31 - __clz(7 * tree_.shape.first_leaf + 1) - 3;  // From a leaf's number to its place in that level.
    int node = 0;
    unsigned children = children_in_reach(node);
    std::uint64_t of_ancestors = 0;  // The children still to visit, a byte for each level.
    while (true) {
      for (; children == 0; of_ancestors >>= kChildren) {
        if (node == 0) return;
        node = (node - 1) / kChildren;
        children = of_ancestors & 0xff;
        first_below = (first_below - 1) / kChildren;
        shift += 3;
      }
      const int eldest = node * kChildren + 1;
      const int homeward = min(max(first_below + (home >> shift) - eldest, 0), kChildren);
      const auto onward = static_cast<int>(children >> homeward << homeward);
      const int next = onward != 0 ? __ffs(onward) - 1 : 31 - __clz(static_cast<int>(children));
      const int child = eldest + next;
      children &= ~(1U << next);
      if (const int leaf = child - tree_.shape.first_leaf; leaf >= 0) {
        const bool is_new = leaf < first_own || leaf >= first_own + own_leaves;
        const bool is_wanted = is_searching_ & is_new & (distance_to_box(child) < found_.bound());
        if (__any_sync(kWholeWarp, is_wanted)) search_leaf(leaf, is_wanted);
      } else {
        of_ancestors = of_ancestors << kChildren | children;
        children = children_in_reach(node = child);
        first_below = first_below * kChildren + 1;
        shift -= 3;
      }
    }
  }

 private:
  /// `box(i)` gives the low x, y and z, and then the high ones.
  template <class Box>
  [[nodiscard]] __device__ __forceinline__ float distance_to(Box box) const {
    const auto gap = [&](int axis, float at) { return max(max(box(axis) - at, at - box(axis + 3)), 0.0f); };
    return squared_norm({gap(0, query_.x), gap(1, query_.y), gap(2, query_.z)});
  }

  [[nodiscard]] __device__ __forceinline__ float distance_to_box(int node) const {
    return distance_to([box = tree_.boxes + box_slot(node)](std::ptrdiff_t i) { return box[i * kChildren]; });
  }

  [[nodiscard]] __device__ __forceinline__ Floats<kChildren> distances_to_children(int node) const {
    Floats<kChildren> distances;
    VESTIGE_UNROLL
    for (int first = 0; first < kChildren; first += 4) {
      const float* boxes = tree_.boxes + static_cast<std::size_t>(node) * kFloatsPerParent + first;
      Floats<4> sides[6];
      VESTIGE_UNROLL
      for (std::ptrdiff_t i = 0; i < 6; ++i) sides[i] = Floats<4>::at(boxes + i * kChildren);
      VESTIGE_UNROLL
      for (int child = 0; child < 4; ++child)
        distances.values[first + child] = distance_to([&](int i) { return sides[i][child]; });
    }
    return distances;
  }

  /// A bit for each child that some lane needs.
  [[nodiscard]] __device__ __forceinline__ unsigned children_in_reach(int node) const {
    const Floats<kChildren> distances = distances_to_children(node);
    const float bound = is_searching_ ? found_.bound() : 0.0f;
    unsigned children = 0;
    VESTIGE_UNROLL
    for (int child = 0; child < kChildren; ++child)
      children |= __any_sync(kWholeWarp, distances[child] < bound) ? 1U << child : 0;
    return children;
  }

  __device__ __forceinline__ void search_leaf(int leaf, bool is_wanted) {
    const int first = leaf * kLeafPoints;
    const Real3 query = is_wanted ? query_ : Real3{-kNowhere, 0, 0};
    unsigned nearer = 0;
    VESTIGE_UNROLL
    for (int four = 0; four < kLeafPoints; four += 4) {
      const auto x = Floats<4>::at(tree_.points.x + first + four);
      const auto y = Floats<4>::at(tree_.points.y + first + four);
      const auto z = Floats<4>::at(tree_.points.z + first + four);
      VESTIGE_UNROLL
      for (int i = 0; i < 4; ++i) {
        const Real3 offset = Real3{x[i], y[i], z[i]} - query;
        const float distance = squared_norm(offset);
        if constexpr (Found::kListSize <= 1) {
          found_.add(distance, first + four + i, offset);
        } else {
          nearer |= distance < found_.bound() ? 1U << (four + i) : 0;
        }
      }
    }
    // Adding to a list is dear, so in each round every lane adds a point of its own choice.
    for (; Found::kListSize > 1 && __any_sync(kWholeWarp, nearer != 0); nearer &= nearer - 1) {
      const int point = first + max(__ffs(static_cast<int>(nearer)) - 1, 0);
      const Real3 offset = gather(tree_.points, point) - query;
      found_.add(nearer != 0 ? squared_norm(offset) : INFINITY, point, offset);
    }
  }

  const BoxTreeView& tree_;
  Real3 query_;
  bool is_searching_;
  Found& found_;
};

}  // namespace vestige::kernels::one_lane
