// One query a thread through the box tree, without a stack. A warp's queries are neighbours on the curve, so its
// threads mostly read the same boxes and points.
#pragma once

#include "kernels/nearest/box_tree.h"
#include "kernels/runtime/cuda_launch.cuh"

namespace vestige::kernels::one_lane {

__device__ __forceinline__ float squared_distance_to_box(const BoxTreeView& tree, int node, Real3 query) {
  const float* box = tree.boxes + box_slot(node);
  const auto gap = [box](std::size_t axis, float at) {
    return fmaxf(fmaxf(box[axis * kChildren] - at, at - box[(axis + 3) * kChildren]), 0.0f);
  };
  return squared_norm({gap(0, query.x), gap(1, query.y), gap(2, query.z)});
}

template <class Found>
__device__ __forceinline__ void search_leaf(const BoxTreeView& tree, int node, Real3 query, Found& found) {
  const int first = (node - tree.shape.first_leaf) * kLeafPoints;
  for (int i = first; i < first + kLeafPoints; ++i) {
    const float distance = squared_norm(load(tree.points, i) - query);
    if (distance < found.bound()) found.add(distance, i);
  }
}

/// Follows the nearest box down. Returns the leaf's node, or 0 if it meets nothing within `bound`.
__device__ __forceinline__ int descend_greedily(const BoxTreeView& tree, Real3 query, float bound) {
  int node = 0;
  while (node < tree.shape.first_leaf) {
    const int first_child = node * kChildren + 1;
    float nearest = bound;
    node = 0;
    for (int child = first_child; child < first_child + kChildren; ++child) {
      const float distance = squared_distance_to_box(tree, child, query);
      if (distance < nearest) {
        nearest = distance;
        node = child;
      }
    }
    if (node == 0) break;
  }
  return node;
}

/// Searches `first_node` (a leaf, or 0) for a tight bound, then every other box within the bound, in order.
template <class Found>
__device__ __forceinline__ void search(const BoxTreeView& tree, Real3 query, int first_node, Found& found) {
  if (first_node > 0) search_leaf(tree, first_node, query, found);
  for (int node = 1;; ++node) {
    bool in_reach = squared_distance_to_box(tree, node, query) < found.bound();
    while (in_reach && node < tree.shape.first_leaf) {
      node = node * kChildren + 1;
      in_reach = squared_distance_to_box(tree, node, query) < found.bound();
    }
    if (in_reach && node != first_node) search_leaf(tree, node, query, found);
    while (node > 0 && node % kChildren == 0) node = (node - 1) / kChildren;
    if (node == 0) return;
  }
}

}  // namespace vestige::kernels::one_lane
