// A vector of queries through the box tree at once. Neighbours on the curve want the same few leaves, so they share
// every load and branch, and a leaf's points are tried in all lanes without a gather.

/// Rounds the same way wherever it is inlined.
VESTIGE_HD Real squared_distance(Real3 a, Real3 b) {
  const Real3 d = a - b;
  return hn::MulAdd(d.x.v, d.x.v, hn::MulAdd(d.y.v, d.y.v, (d.z * d.z).v));
}

/// Calls `packet.visit(first point)` for each leaf under `node` that lies within `packet.bound` of `packet.query`.
template <class Packet>
void descend(const BoxTreeView& tree, int node, Packet& packet) {
  const int first_child = node * kChildren + 1;
  const float* boxes = tree.boxes + box_slot(first_child);
  float gaps[kChildren][kLanes];
  std::uint32_t near = 0;
  const Real3 query = packet.query;
  VESTIGE_UNROLL
  for (int child = 0; child < kChildren; ++child) {
    const auto nearest = [&](Real at, int axis) HWY_ATTR {
      return clamp(at, boxes[axis * kChildren + child], boxes[(axis + 3) * kChildren + child]);
    };
    const Real gap = squared_distance({nearest(query.x, 0), nearest(query.y, 1), nearest(query.z, 2)}, query);
    store(gap, gaps[child]);
    near |= (any(gap < packet.bound) ? 1U : 0U) << child;
  }
  while (near != 0) {
    // The nearest to the middle lane goes first, since it tightens the bounds the most.
    std::uint32_t least = UINT32_MAX;
    for (std::uint32_t left = near; left != 0; left &= left - 1) {
      const std::uint32_t child = std::countr_zero(left);
      least = std::min(least, (std::bit_cast<std::uint32_t>(gaps[child][kLanes / 2]) & ~7U) | child);
    }
    const auto child = static_cast<int>(least & 7);
    near &= ~(1U << child);
    if (!any(load(gaps[child]) < packet.bound)) continue;
    if (first_child >= tree.shape.first_leaf) {
      packet.visit((first_child + child - tree.shape.first_leaf) * kLeafPoints);
    } else {
      descend(tree, first_child + child, packet);
    }
  }
}

struct NearestOnePacket {
  PointsView points;
  Real3 query;
  Real bound;
  Int index;

  VESTIGE_HD void visit(int first) {
    Real least = bound;
    Int found = index;
    VESTIGE_UNROLL
    for (int i = first; i < first + kLeafPoints; ++i) {
      const Real distance = squared_distance(splat(points[i]), query);
      found = select(distance < least, Int(i), found);
      least = min(least, distance);
    }
    bound = least;
    index = found;
  }
};

/// Finds how far each query's k-th nearest point lies, and the leaves that hold all nearer ones. It keeps no indices,
/// so a point goes into all the sorted lists by minima and maxima alone.
struct NeighbourhoodPacket {
  PointsView points;
  Real3 query;
  int k;
  std::vector<int>& leaves;  ///< Each by its first point.
  Real bound;
  float distances[kMaxNeighbours][kLanes];

  VESTIGE_HD void clear() {
    leaves.clear();
    for (int rank = 0; rank < k; ++rank) store(bound, distances[rank]);
  }

  VESTIGE_HD void visit(int first) {
    float nearer[kLeafPoints + 1][kLanes];
    int count = 0;
    VESTIGE_UNROLL
    for (int i = first; i < first + kLeafPoints; ++i) {
      const Real distance = squared_distance(splat(points[i]), query);
      store(distance, nearer[count]);
      count += any(distance < bound) ? 1 : 0;
    }
    if (count == 0) return;
    store(bound, nearer[count]);
    for (int i = 0; i < count; i += 2) insert(load(nearer[i]), load(nearer[i + 1]));
    bound = load(distances[k - 1]);
    leaves.push_back(first);
  }

  VESTIGE_HD void insert(Real a, Real b) {
    const Real low = min(a, b);
    const Real high = max(a, b);
    Real past_low = low;
    Real past_high = squared_reach(INFINITY);
    Real previous = 0.0f;
    for (int rank = 0; rank < k; ++rank) {
      const Real old = load(distances[rank]);
      store(min(old, min(past_low, past_high)), distances[rank]);
      past_low = max(old, low);
      past_high = max(previous, high);
      previous = old;
    }
  }
};
