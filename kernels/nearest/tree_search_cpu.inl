// One query through the box tree, with a vector across a node's children and across a leaf's points.

/// Squared distances from `query` to a parent's eight boxes. Returns a bit for each that is below `bound`.
VESTIGE_HD std::uint32_t boxes_in_reach(const float* boxes, Float3 query, float bound, float* squared_distance) {
  const hn::CappedTag<float, kChildren> tag;
  std::uint32_t near = 0;
  for (std::size_t i = 0; i < kChildren; i += hn::MaxLanes(tag)) {
    auto sum = hn::Zero(tag);
    const float coordinates[3] = {query.x, query.y, query.z};
    VESTIGE_UNROLL
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const auto at = hn::Set(tag, coordinates[axis]);
      const auto below = hn::Sub(hn::LoadU(tag, boxes + axis * kChildren + i), at);
      const auto above = hn::Sub(at, hn::LoadU(tag, boxes + (axis + 3) * kChildren + i));
      const auto gap = hn::Max(hn::Max(below, above), hn::Zero(tag));
      sum = hn::MulAdd(gap, gap, sum);
    }
    hn::StoreU(sum, tag, squared_distance + i);
    near |= lane_bits(tag, hn::Lt(sum, hn::Set(tag, bound))) << i;
  }
  return near;
}

template <class Found>
VESTIGE_HD void search_leaf(const BoxTreeView& tree, int leaf, Float3 query, Found& found) {
  const int first = leaf * kLeafPoints;
  float squared_distance[kLeafPoints];
  std::uint32_t near = 0;
  for (int i = 0; i < kLeafPoints; i += kLanes) {
    const Real distance = squared_norm(load(tree.points, first + i) - splat(query));
    store(distance, squared_distance + i);
    near |= lane_bits(distance < found.bound()) << i;
  }
  for (; near != 0; near &= near - 1) {
    const int i = std::countr_zero(near);
    if (squared_distance[i] < found.bound()) found.add(squared_distance[i], first + i);
  }
}

/// `first_leaf` is searched first, or -1. Successive queries lie close together, so the leaf that answered the last
/// one gives a tight bound before the descent starts.
template <class Found>
void search(const BoxTreeView& tree, Float3 query, int first_leaf, Found& found) {
  constexpr int kMaxPending = 10 * kChildren;
  int pending[kMaxPending];
  float pending_distance[kMaxPending];
  pending[0] = 0;
  pending_distance[0] = 0;
  if (first_leaf >= 0) search_leaf(tree, first_leaf, query, found);
  for (int count = 1; count > 0;) {
    const int node = pending[--count];
    if (!(pending_distance[count] < found.bound())) continue;
    if (node >= tree.shape.first_leaf) {
      if (node - tree.shape.first_leaf != first_leaf) search_leaf(tree, node - tree.shape.first_leaf, query, found);
      continue;
    }
    float distance[kChildren];
    const int first_child = node * kChildren + 1;
    const int base = count;
    std::uint32_t near = boxes_in_reach(tree.boxes + box_slot(first_child), query, found.bound(), distance);
    for (; near != 0; near &= near - 1) {
      const int child = std::countr_zero(near);
      int slot = count++;
      for (; slot > base && pending_distance[slot - 1] < distance[child]; --slot) {
        pending[slot] = pending[slot - 1];
        pending_distance[slot] = pending_distance[slot - 1];
      }
      pending[slot] = first_child + child;
      pending_distance[slot] = distance[child];
    }
  }
}
