#include <algorithm>
#include <bit>

#include "kernels/nearest/box_tree.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/profile.h"
#include "kernels/runtime/vector_sort.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/nearest/nearest_cpu.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace vestige::kernels::HWY_NAMESPACE {
#include "kernels/runtime/simd_lanes.inl"

#include "kernels/nearest/hilbert.inl"
#include "kernels/nearest/packet_search_cpu.inl"
#include "kernels/nearest/surface_maths.inl"
#include "kernels/nearest/tree_search_cpu.inl"

void key_range(const Points& points, const CurveFrame& frame, std::size_t begin, std::size_t end,
               hwy::uint128_t* keys) {
  for (std::size_t first = begin; first < end; first += kLanes) {
    const CurveKey key = hilbert_key(frame, load_some(points.view(), first, end - first));
    std::int32_t high[kLanes];
    std::int32_t low[kLanes];
    store(key.high, high);
    store(key.low, low);
    for (std::size_t i = 0; i < kLanes && first + i < end; ++i) {
      keys[first + i].hi = static_cast<std::uint64_t>(high[i]) << 30 | static_cast<std::uint64_t>(low[i]);
      keys[first + i].lo = first + i;
    }
  }
}

int leaf_of(int point) { return point < 0 ? -1 : point / kLeafPoints; }

void find_range(const BoxTreeView& tree, const Points& query_m, int k, float squared_reach_m2, std::size_t begin,
                std::size_t end, Neighbours& found) {
  int hint = -1;
  for (std::size_t i = begin; i < end; ++i) {
    NearestList list{&found.squared_distance_m2[i * k], &found.index[i * k], k};
    list.reset(squared_reach_m2);
    if (is_searchable(query_m[i])) search(tree, query_m[i], hint, list);
    hint = leaf_of(list.index[0]);
  }
}

/// `order` puts the queries along the curve, so that neighbours share a descent.
void find_one_range(const BoxTreeView& tree, const Points& query_m, const std::int32_t* order, float squared_reach_m2,
                    std::size_t begin, std::size_t end, Neighbours& found) {
  for (std::size_t first = begin; first < end; first += kLanes) {
    NearestOnePacket packet{tree.points, gather(query_m.view(), load_some(order + first, end - first)),
                            squared_reach_m2, -1};
    descend(tree, 0, packet);
    std::int32_t indices[kLanes];
    float distances_m2[kLanes];
    store(packet.index, indices);
    store(packet.bound, distances_m2);
    for (std::size_t i = 0; i < kLanes && first + i < end; ++i) {
      found.index[order[first + i]] = indices[i];
      found.squared_distance_m2[order[first + i]] = distances_m2[i];
    }
  }
}

void normal_range(const BoxTreeView& tree, int k, Float3 viewpoint_m, int begin, int end, Points& normals) {
  std::vector<int> leaves;
  for (int first = begin; first < end; first += kLanes) {
    const int count = std::min(kLanes, end - first);
    const Real3 point = load_some(tree.points, first, count);
    NeighbourhoodPacket packet{tree.points, point, k, leaves, squared_reach(INFINITY)};
    packet.clear();
    descend(tree, 0, packet);
    Neighbourhood around;
    for (const int leaf : leaves) {
      for (int i = leaf; i < leaf + kLeafPoints; ++i) {
        const Real3 other = splat(tree.points[i]);
        around.add(other - point, squared_distance(other, point) <= packet.bound);
      }
    }
    const Real3 normal = around.normal(splat(viewpoint_m) - point);
    store_some(normal.x, &normals.x[first], count);
    store_some(normal.y, &normals.y[first], count);
    store_some(normal.z, &normals.z[first], count);
  }
}

NormalEquations linearize_range(const BoxTreeView& target, const BoxTreeView& source, const Linearization& at,
                                int begin, int end) {
  Real sums[NormalEquations::kSlots];
  for (int first = begin; first < end; first += kLanes) {
    const Real3 moved = transform(at, load_some(source.points, first, end - first));
    NearestOnePacket packet{target.points, moved,
                            select(lane_index() < end - first, Real(squared_reach(at.max_distance_m)), Real(0.0f)), -1};
    descend(target, 0, packet);
    if (any(-1 < packet.index))
      add_correspondence(target, at, moved, rotate(at, load(source.normals, first)), packet.index, sums);
  }
  NormalEquations system;
  for (int slot = 0; slot < NormalEquations::kSlots; ++slot) system.sums[slot] = sum_of_lanes(sums[slot]);
  return system;
}

}  // namespace vestige::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vestige::kernels {
namespace {

HWY_EXPORT(key_range);
HWY_EXPORT(find_range);
HWY_EXPORT(find_one_range);
HWY_EXPORT(normal_range);
HWY_EXPORT(linearize_range);

constexpr std::size_t kQueriesPerTask = 512;
constexpr std::size_t kCopiesPerTask = 16384;

std::vector<std::int32_t> curve_order(const Points& points) {
  if (points.size() == 0) return {};
  const auto [low_x, high_x] = std::ranges::minmax(points.x);
  const auto [low_y, high_y] = std::ranges::minmax(points.y);
  const auto [low_z, high_z] = std::ranges::minmax(points.z);
  const CurveFrame frame({low_x, low_y, low_z}, {high_x, high_y, high_z});
  std::vector<hwy::uint128_t> keys(points.size());
  parallel_chunks(points.size(), kCopiesPerTask, [&](std::size_t begin, std::size_t end) {
    HWY_DYNAMIC_DISPATCH(key_range)(points, frame, begin, end, keys.data());
  });
  vector_sort(keys);
  std::vector<std::int32_t> order(keys.size());
  std::ranges::transform(keys, order.begin(), [](hwy::uint128_t key) { return static_cast<std::int32_t>(key.lo); });
  return order;
}

class CpuPointIndex final : public PointIndex {
 public:
  explicit CpuPointIndex(const Points& points_m) : shape_(points_m.size()), order_(curve_order(points_m)) {
    points_.resize(shape_.padded_points(), kNowhere);
    normals_.resize(shape_.padded_points());
    boxes_.resize(shape_.box_floats());
    parallel_chunks(size(), kCopiesPerTask, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) points_.set(i, points_m[order_[i]]);
    });
    for_each_level_upwards(shape_, [&](int first_node, int end_node) {
      parallel_chunks(end_node - first_node, kCopiesPerTask / kLeafPoints, [&](std::size_t begin, std::size_t end) {
        for (std::size_t i = begin; i < end; ++i) {
          fit_box(shape_, points_.view(), first_node + static_cast<int>(i), boxes_.data());
        }
      });
    });
  }

  [[nodiscard]] std::size_t size() const override { return order_.size(); }

  void find_nearest(const Points& query_m, int k, float max_distance_m, Neighbours& found) override {
    const Profiled profiled(Work::kernels);
    check_neighbour_count(k);
    found.index.resize(query_m.size() * k);
    found.squared_distance_m2.resize(query_m.size() * k);
    // Packets pay where the queries lie about as close together as leaves do.
    bool takes_packets = k == 1 && query_m.size() >= std::max(kQueriesPerTask, size() / kLeafPoints);
    for (std::size_t i = 0; i < query_m.size() && takes_packets; ++i) takes_packets = is_searchable(query_m[i]);
    const std::vector<std::int32_t> order = takes_packets ? curve_order(query_m) : std::vector<std::int32_t>();
    parallel_chunks(query_m.size(), kQueriesPerTask, [&](std::size_t begin, std::size_t end) {
      if (takes_packets)
        return HWY_DYNAMIC_DISPATCH(find_one_range)(tree(), query_m, order.data(), squared_reach(max_distance_m), begin,
                                                    end, found);
      HWY_DYNAMIC_DISPATCH(find_range)(tree(), query_m, k, squared_reach(max_distance_m), begin, end, found);
    });
    parallel_chunks(found.index.size(), kCopiesPerTask, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) found.index[i] = found.index[i] < 0 ? -1 : order_[found.index[i]];
    });
  }

  void estimate_normals(int k, Float3 viewpoint_m) override {
    const Profiled profiled(Work::kernels);
    check_neighbour_count(k);
    parallel_chunks(size(), kQueriesPerTask, [&](std::size_t begin, std::size_t end) {
      HWY_DYNAMIC_DISPATCH(normal_range)
      (tree(), std::min(k, shape_.points), viewpoint_m, static_cast<int>(begin), static_cast<int>(end), normals_);
    });
  }

  [[nodiscard]] Points normals() override {
    const Profiled profiled(Work::kernels);
    Points normals;
    normals.resize(size());
    for (std::size_t i = 0; i < size(); ++i) normals.set(order_[i], normals_[i]);
    return normals;
  }

  NormalEquations linearize(const PointIndex& source, const Linearization& at) override {
    const Profiled profiled(Work::kernels);
    check_finite(at);
    const BoxTreeView moving = dynamic_cast<const CpuPointIndex&>(source).tree();
    if (size() == 0) return {};
    partial_.resize(divide_up(source.size(), kQueriesPerTask));
    parallel_chunks(source.size(), kQueriesPerTask, [&](std::size_t begin, std::size_t end) {
      partial_[begin / kQueriesPerTask] =
          HWY_DYNAMIC_DISPATCH(linearize_range)(tree(), moving, at, static_cast<int>(begin), static_cast<int>(end));
    });
    NormalEquations system;
    for (const NormalEquations& part : partial_) {
      for (int slot = 0; slot < NormalEquations::kSlots; ++slot) system.sums[slot] += part.sums[slot];
    }
    return system;
  }

  [[nodiscard]] BoxTreeView tree() const override {
    return {shape_, points_.view(), normals_.view(), boxes_.data(), order_.data()};
  }

 private:
  BoxTreeShape shape_;
  std::vector<std::int32_t> order_;  // Sorted index to given index.
  Points points_, normals_;
  std::vector<float> boxes_;
  std::vector<NormalEquations> partial_;
};

}  // namespace

std::unique_ptr<PointIndex> make_cpu_point_index(const Points& points_m) {
  const Profiled profiled(Work::kernels);
  check_finite(points_m);
  return std::make_unique<CpuPointIndex>(points_m);
}

std::unique_ptr<PointIndex> make_cpu_double_point_index(const DoublePoints& points) {
  const Profiled profiled(Work::kernels);
  return make_cpu_point_index(in_floats(points));
}

}  // namespace vestige::kernels
#endif
