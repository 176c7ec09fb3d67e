#include "kernels/nearest/tree_search.cuh"
#include "kernels/runtime/cuda_buffer.cuh"
#include "kernels/runtime/cuda_reduce.cuh"
#include "kernels/runtime/cuda_thrust.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/nearest/hilbert.inl"
#include "kernels/nearest/surface_maths.inl"

namespace {

constexpr unsigned kThreads = 128;
constexpr int kSlots = NormalEquations::kSlots;

__global__ void __launch_bounds__(kThreads)
    compute_keys(PointsView points, std::size_t count, CurveFrame frame, std::uint64_t* keys, std::int32_t* order) {
  const std::size_t i = global_thread();
  if (i >= count) return;
  const CurveKey key = hilbert_key(frame, load(points, i));
  keys[i] = static_cast<std::uint64_t>(key.high) << 30 | static_cast<std::uint64_t>(key.low);
  order[i] = static_cast<std::int32_t>(i);
}

__device__ __forceinline__ void store_packed(Real3 value, float* packed, std::size_t count, std::size_t i) {
  packed[i] = value.x;
  packed[count + i] = value.y;
  packed[2 * count + i] = value.z;
}

__global__ void __launch_bounds__(kThreads) narrow_points(const Double3* points_m, std::size_t count, float* packed) {
  const std::size_t i = global_thread();
  if (i >= count) return;
  const Double3 p = points_m[i];
  store_packed({static_cast<float>(p.x), static_cast<float>(p.y), static_cast<float>(p.z)}, packed, count, i);
}

__global__ void __launch_bounds__(kThreads)
    gather_sorted(PointsView points, const std::int32_t* order, const std::uint64_t* keys, BoxTreeShape shape,
                  float* sorted, std::uint64_t* leaf_keys) {
  const auto i = static_cast<int>(global_thread());
  if (i >= shape.padded_points()) return;
  const Real3 point = i < shape.points ? gather(points, order[i]) : Real3{kNowhere, kNowhere, kNowhere};
  store_packed(point, sorted, shape.padded_points(), i);
  if (i % kLeafPoints == 0) leaf_keys[i / kLeafPoints] = keys[i];
}

__global__ void __launch_bounds__(kThreads)
    scatter_unsorted(PointsView sorted, const std::int32_t* order, std::size_t count, float* unsorted) {
  const std::size_t i = global_thread();
  if (i < count) store_packed(load(sorted, i), unsorted, count, order[i]);
}

__global__ void __launch_bounds__(kThreads)
    fit_level(BoxTreeShape shape, PointsView points, int first_node, int end_node, float* boxes) {
  const int node = first_node + static_cast<int>(global_thread());
  if (node < end_node) fit_box(shape, points, node, boxes);
}

/// Calls `use` with the least size of list that has been compiled and holds `k`.
template <class UseSize>
void with_list_size(int k, UseSize use) {
  if (k == 1) return use(std::integral_constant<int, 1>());
  if (k <= 16) return use(std::integral_constant<int, 16>());
  if (k <= 24) return use(std::integral_constant<int, 24>());
  use(std::integral_constant<int, kMaxNeighbours>());
}

struct Queries {
  PointsView points;
  const std::int32_t* order;  ///< Along the curve.
  const std::uint64_t* keys;  ///< In that order.
  std::size_t count;
};

/// The last leaf that starts at or before `key`. Boxes overlap, so following the nearest one down often ends farther
/// off.
__device__ __forceinline__ int leaf_along_curve(const std::uint64_t* leaf_keys, int leaves, std::uint64_t key) {
  int leaf = 0;
  for (int step = 1 << (31 - __clz(leaves)); step > 0; step /= 2) {
    const int next = min(leaf + step, leaves - 1);
    leaf = leaf_keys[next] <= key ? next : leaf;
  }
  return leaf;
}

template <int kSize>
__global__ void __launch_bounds__(kThreads)
    find_neighbours(BoxTreeView tree, const std::uint64_t* leaf_keys, Queries queries, int k, float squared_reach_m2,
                    std::int32_t* index, float* squared_distance) {
  const bool is_query = global_thread() < queries.count;
  const std::size_t place = is_query ? global_thread() : queries.count - 1;
  const std::size_t i = queries.order[place];
  NearestInRegisters<kSize> found(k, squared_reach_m2);
  PacketSearch search(tree, load(queries.points, i), is_query && is_searchable(queries.points[i]), found);
  search.run(leaf_along_curve(leaf_keys, tree.shape.leaves, queries.keys[place]));
  VESTIGE_UNROLL
  for (int slot = 0; slot < kSize; ++slot) {
    const int rank = slot - (kSize - k);
    if (!is_query || rank < 0) continue;
    index[i * k + rank] = found.index[slot] < 0 ? -1 : tree.given[found.index[slot]];
    squared_distance[i * k + rank] = found.squared_distance[slot];
  }
}

struct PointsWithin {
  static constexpr int kListSize = 0;
  float squared_radius_m2;
  Neighbourhood around;

  [[nodiscard]] __device__ __forceinline__ float bound() const { return squared_radius_m2; }
  __device__ __forceinline__ void add(float distance, int /*point*/, Real3 offset) {
    around.add(offset, distance < bound());
  }
};

/// The first search only finds the k-th distance, so the compiler drops its list of indices, and the second sums up.
template <int kSize>
__global__ void __launch_bounds__(kThreads) fit_normals(BoxTreeView tree, int k, Float3 viewpoint_m, float* normals) {
  const bool is_point = global_thread() < static_cast<std::size_t>(tree.shape.points);
  const int i = min(static_cast<int>(global_thread()), tree.shape.points - 1);
  const Real3 point = load(tree.points, i);
  NearestInRegisters<kSize> found(k, squared_reach(INFINITY));
  PacketSearch(tree, point, is_point, found).run(i / kLeafPoints);
  PointsWithin within{found.bound() * 1.000001f + 1e-30f, {}};
  PacketSearch(tree, point, is_point, within).run(i / kLeafPoints);
  if (is_point) store_packed(within.around.normal(splat(viewpoint_m) - point), normals, tree.shape.padded_points(), i);
}

/// Writes each block's sums, slot after slot.
__global__ void __launch_bounds__(kThreads)
    linearize_correspondences(BoxTreeView target, BoxTreeView source, Linearization at, float* block_sums) {
  __shared__ float warp_sums[kThreads / kWarpSize][kSlots];
  const bool is_point = global_thread() < static_cast<std::size_t>(source.shape.points);
  const std::size_t i = is_point ? global_thread() : 0;
  const Real3 moved = transform(at, load(source.points, i));
  NearestInRegisters<1> nearest(1, squared_reach(at.max_distance_m));
  PacketSearch search(target, moved, is_point, nearest);
  search.run(search.likeliest_leaf());
  float sums[kSlots] = {};
  add_correspondence(target, at, moved, rotate(at, load(source.normals, i)), nearest.index[0], sums);
  VESTIGE_UNROLL
  for (int slot = 0; slot < kSlots; ++slot) {
    const float sum = reduce_warp(sums[slot], Sum{});
    if (threadIdx.x % kWarpSize == 0) warp_sums[threadIdx.x / kWarpSize][slot] = sum;
  }
  __syncthreads();
  if (threadIdx.x >= kSlots) return;
  float sum = 0;
  for (const auto& warp : warp_sums) sum += warp[threadIdx.x];
  block_sums[threadIdx.x * gridDim.x + blockIdx.x] = sum;
}

/// One warp a slot. Double precision here costs one addition for each 128 points.
__global__ void __launch_bounds__(kWarpSize) add_blocks(const float* block_sums, unsigned blocks, double* sums) {
  double sum = 0;
  for (unsigned i = threadIdx.x; i < blocks; i += kWarpSize) sum += block_sums[blockIdx.x * blocks + i];
  sum = reduce_warp(sum, Sum{});
  if (threadIdx.x == 0) sums[blockIdx.x] = sum;
}

struct CurveSort {
  DeviceBuffer<std::uint64_t> keys;
  ThrustScratch scratch;

  void queue(PointsView points, std::size_t count, const CurveFrame& frame, std::int32_t* order, const Stream& stream) {
    launch(compute_keys, cover(count, kThreads), stream, points, count, frame, keys.reserve(count), order);
    sort_by_key(keys.get(), order, count, scratch, stream);
  }
};

class CudaPointIndex final : public PointIndex {
 public:
  explicit CudaPointIndex(const Points& points_m) : shape_(points_m.size()) {
    TransferBuffer<float, Use::cached> given;
    pack(points_m, given.resize(3 * size()));
    build(packed_view(given.send(stream_), size()));
  }

  CudaPointIndex(const Double3* resident_m, std::size_t count) : shape_(count) {
    DeviceBuffer<float> given;
    launch(narrow_points, cover(count, kThreads), stream_, resident_m, count, given.reserve(3 * count));
    build(packed_view(given.get(), count));
  }

  [[nodiscard]] std::size_t size() const override { return shape_.points; }

  void find_nearest(const Points& query_m, int k, float max_distance_m, Neighbours& found) override {
    check_neighbour_count(k);
    const std::size_t piece = room_.items((9 + 2 * static_cast<std::size_t>(k)) * sizeof(float));
    found.index.assign(query_m.size() * k, -1);
    found.squared_distance_m2.assign(query_m.size() * k, squared_reach(max_distance_m));
    for (std::size_t first = 0; first < query_m.size() && size() > 0; first += piece) {
      const std::size_t count = std::min(piece, query_m.size() - first);
      pack(query_m, first, count, transfer_.resize(3 * count));
      found_index_.resize(count * k);
      found_distance_.resize(count * k);
      const Queries queries{packed_view(transfer_.send(stream_), count), query_order_.reserve(count),
                            query_sort_.keys.reserve(count), count};
      query_sort_.queue(queries.points, count, frame_, query_order_.get(), stream_);
      with_list_size(k, [&](auto list_size) {
        launch(find_neighbours<decltype(list_size)::value>, cover(count, kThreads), stream_, tree(), leaf_keys_.get(),
               queries, k, squared_reach(max_distance_m), found_index_.device(), found_distance_.device());
      });
      found_index_.fetch(stream_);
      found_distance_.fetch(stream_);
      stream_.wait();
      std::copy_n(found_index_.host(), count * k, &found.index[first * k]);
      std::copy_n(found_distance_.host(), count * k, &found.squared_distance_m2[first * k]);
    }
  }

  void estimate_normals(int k, Float3 viewpoint_m) override {
    check_neighbour_count(k);
    with_list_size(k, [&](auto list_size) {
      launch(fit_normals<decltype(list_size)::value>, cover(size(), kThreads), stream_, tree(),
             std::min(k, shape_.points), viewpoint_m, normals_.get());
    });
    stream_.wait();  // Another index's stream may read them next.
  }

  [[nodiscard]] Points normals() override {
    const std::size_t count = size();
    const float* x = transfer_.resize(3 * count);
    launch(scatter_unsorted, cover(count, kThreads), stream_, tree().normals, order_.get(), count, transfer_.device());
    transfer_.fetch(stream_);
    stream_.wait();
    return {{x, x + count}, {x + count, x + 2 * count}, {x + 2 * count, x + 3 * count}};
  }

  NormalEquations linearize(const PointIndex& source, const Linearization& at) override {
    check_finite(at);
    const BoxTreeView moving = dynamic_cast<const CudaPointIndex&>(source).tree();
    if (size() == 0 || source.size() == 0) return {};
    const LaunchShape shape = cover(source.size(), kThreads);
    sums_.resize(kSlots);
    launch(linearize_correspondences, shape, stream_, tree(), moving, at,
           block_sums_.reserve(std::size_t{shape.blocks.x} * kSlots));
    launch(add_blocks, {dim3(kSlots), kWarpSize}, stream_, block_sums_.get(), shape.blocks.x, sums_.device());
    sums_.fetch(stream_);
    stream_.wait();
    NormalEquations system;
    std::copy_n(sums_.host(), kSlots, system.sums.begin());
    return system;
  }

  [[nodiscard]] BoxTreeView tree() const override {
    const std::size_t padded = shape_.padded_points();
    return {shape_, packed_view(points_.get(), padded), packed_view(normals_.get(), padded), boxes_.get(),
            order_.get()};
  }

 private:
  void build(PointsView unsorted) {
    const std::size_t padded = shape_.padded_points();
    CurveSort sort;
    if (size() > 0) {
      Float3 low;
      Float3 high;
      bounds(unsorted, size(), low, high, sort.scratch, stream_);
      frame_ = CurveFrame(low, high);
      sort.queue(unsorted, size(), frame_, order_.reserve(size()), stream_);
    }
    launch(gather_sorted, cover(padded, kThreads), stream_, unsorted, order_.get(), sort.keys.get(), shape_,
           points_.reserve(3 * padded), leaf_keys_.reserve(shape_.leaves));
    normals_.zero(3 * padded, stream_);
    boxes_.reserve(shape_.box_floats());
    for_each_level_upwards(shape_, [&](int first_node, int end_node) {
      launch(fit_level, cover(end_node - first_node, kThreads), stream_, shape_, tree().points, first_node, end_node,
             boxes_.get());
    });
    stream_.wait();
  }

  PieceRoom room_;
  Stream stream_;
  BoxTreeShape shape_;
  CurveFrame frame_{{}, {}};
  CurveSort query_sort_;
  DeviceBuffer<std::uint64_t> leaf_keys_;
  DeviceBuffer<std::int32_t> order_, query_order_;  // Sorted index to given index.
  DeviceBuffer<float> points_, normals_, boxes_, block_sums_;
  TransferBuffer<float, Use::cached> transfer_, found_distance_;
  TransferBuffer<std::int32_t, Use::cached> found_index_;
  TransferBuffer<double> sums_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::PointIndex> vestige::kernels::make_cuda_point_index(const Points& points_m) {
  check_finite(points_m);
  return std::make_unique<one_lane::CudaPointIndex>(points_m);
}

std::unique_ptr<vestige::kernels::PointIndex> vestige::kernels::make_cuda_double_point_index(
    const DoublePoints& points) {
  if (!points.resident_m) return make_cuda_point_index(in_floats(points));
  check_finite(points);
  return std::make_unique<one_lane::CudaPointIndex>(points.resident_m.get(), points.count);
}
