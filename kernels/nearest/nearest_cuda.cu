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

__global__ void __launch_bounds__(kThreads)
    gather_sorted(PointsView points, const std::int32_t* order, BoxTreeShape shape, float* sorted) {
  const auto i = static_cast<int>(global_thread());
  if (i >= shape.padded_points()) return;
  const Real3 point = i < shape.points ? gather(points, order[i]) : Real3{kNowhere, kNowhere, kNowhere};
  store_packed(point, sorted, shape.padded_points(), i);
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

std::size_t list_bytes(int k) { return std::size_t{kThreads} * k * (sizeof(float) + sizeof(std::int32_t)); }

/// The thread's own list, interleaved with the block's others so that each thread keeps to its own bank.
__device__ __forceinline__ NearestList shared_list(int k, float squared_reach_m2) {
  auto* distances = dynamic_shared<float>();
  auto* indices = reinterpret_cast<std::int32_t*>(distances + std::size_t{kThreads} * k);
  const NearestList list{distances + threadIdx.x, indices + threadIdx.x, k, kThreads};
  list.reset(squared_reach_m2);
  return list;
}

__global__ void __launch_bounds__(kThreads)
    find_neighbours(BoxTreeView tree, const std::int32_t* order, PointsView queries, std::size_t count, int k,
                    float squared_reach_m2, std::int32_t* index, float* squared_distance) {
  const std::size_t i = global_thread();
  if (i >= count) return;
  NearestList list = shared_list(k, squared_reach_m2);
  const Real3 query = load(queries, i);
  if (is_searchable(queries[i])) search(tree, query, descend_greedily(tree, query, list.bound()), list);
  for (int rank = 0; rank < k; ++rank) {
    index[i * k + rank] = list[rank] < 0 ? -1 : order[list[rank]];
    squared_distance[i * k + rank] = list.squared_distance[std::size_t{kThreads} * rank];
  }
}

__global__ void __launch_bounds__(kThreads) fit_normals(BoxTreeView tree, int k, Float3 viewpoint_m, float* normals) {
  const auto i = static_cast<int>(global_thread());
  if (i >= tree.shape.points) return;
  NearestList list = shared_list(k, squared_reach(INFINITY));
  const Real3 point = load(tree.points, i);
  search(tree, point, tree.shape.first_leaf + i / kLeafPoints, list);
  Neighbourhood around;
  for (int rank = 0; rank < k; ++rank) around.add(gather(tree.points, list[rank]) - point, true);
  store_packed(around.normal(splat(viewpoint_m) - point), normals, tree.shape.padded_points(), i);
}

/// Writes each block's sums, slot after slot.
__global__ void __launch_bounds__(kThreads)
    linearize_correspondences(BoxTreeView target, BoxTreeView source, Linearization at, float* block_sums) {
  __shared__ float warp_sums[kThreads / kWarpSize][kSlots];
  const auto i = static_cast<int>(global_thread());
  float sums[kSlots] = {};
  if (i < source.shape.points) {
    const Real3 moved = transform(at, load(source.points, i));
    NearestOne nearest{squared_reach(at.max_distance_m)};
    search(target, moved, descend_greedily(target, moved, nearest.bound()), nearest);
    add_correspondence(target, at, moved, rotate(at, load(source.normals, i)), nearest.index, sums);
  }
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

class CudaPointIndex final : public PointIndex {
 public:
  explicit CudaPointIndex(const Points& points_m) : shape_(points_m.size()) {
    const std::size_t padded = shape_.padded_points();
    TransferBuffer<float> given;
    DeviceBuffer<std::uint64_t> keys;
    pack(points_m, given.resize(3 * size()));
    const PointsView unsorted = packed_view(given.send(stream_), size());
    if (size() > 0) {
      Float3 low;
      Float3 high;
      bounds(unsorted, size(), low, high, stream_);
      launch(compute_keys, cover(size(), kThreads), stream_, unsorted, size(), CurveFrame(low, high),
             keys.reserve(size()), order_.reserve(size()));
      sort_by_key(keys.get(), order_.get(), size(), stream_);
    }
    launch(gather_sorted, cover(padded, kThreads), stream_, unsorted, order_.get(), shape_,
           points_.reserve(3 * padded));
    normals_.zero(3 * padded, stream_);
    boxes_.reserve(shape_.box_floats());
    for_each_level_upwards(shape_, [&](int first_node, int end_node) {
      launch(fit_level, cover(end_node - first_node, kThreads), stream_, shape_, view().points, first_node, end_node,
             boxes_.get());
    });
    stream_.wait();
  }

  [[nodiscard]] std::size_t size() const override { return shape_.points; }

  void find_nearest(const Points& query_m, int k, float max_distance_m, Neighbours& found) override {
    check_neighbour_count(k);
    const std::size_t piece = room_.items((3 + 2 * static_cast<std::size_t>(k)) * sizeof(float));
    found.index.resize(query_m.size() * k);
    found.squared_distance_m2.resize(query_m.size() * k);
    for (std::size_t first = 0; first < query_m.size(); first += piece) {
      const std::size_t count = std::min(piece, query_m.size() - first);
      pack(query_m, first, count, transfer_.resize(3 * count));
      found_index_.resize(count * k);
      found_distance_.resize(count * k);
      launch(find_neighbours, cover(count, kThreads, list_bytes(k)), stream_, view(), order_.get(),
             packed_view(transfer_.send(stream_), count), count, k, squared_reach(max_distance_m),
             found_index_.device(), found_distance_.device());
      found_index_.fetch(stream_);
      found_distance_.fetch(stream_);
      stream_.wait();
      std::copy_n(found_index_.host(), count * k, &found.index[first * k]);
      std::copy_n(found_distance_.host(), count * k, &found.squared_distance_m2[first * k]);
    }
  }

  void estimate_normals(int k, Float3 viewpoint_m) override {
    check_neighbour_count(k);
    launch(fit_normals, cover(size(), kThreads, list_bytes(k)), stream_, view(), std::min(k, shape_.points),
           viewpoint_m, normals_.get());
    stream_.wait();  // Another index's stream may read them next.
  }

  [[nodiscard]] Points normals() override {
    const std::size_t count = size();
    const float* x = transfer_.resize(3 * count);
    launch(scatter_unsorted, cover(count, kThreads), stream_, view().normals, order_.get(), count, transfer_.device());
    transfer_.fetch(stream_);
    stream_.wait();
    return {{x, x + count}, {x + count, x + 2 * count}, {x + 2 * count, x + 3 * count}};
  }

  NormalEquations linearize(const PointIndex& source, const Linearization& at) override {
    check_finite(at);
    const BoxTreeView moving = dynamic_cast<const CudaPointIndex&>(source).view();
    if (size() == 0 || source.size() == 0) return {};
    const LaunchShape shape = cover(source.size(), kThreads);
    sums_.resize(kSlots);
    launch(linearize_correspondences, shape, stream_, view(), moving, at,
           block_sums_.reserve(std::size_t{shape.blocks.x} * kSlots));
    launch(add_blocks, {dim3(kSlots), kWarpSize}, stream_, block_sums_.get(), shape.blocks.x, sums_.device());
    sums_.fetch(stream_);
    stream_.wait();
    NormalEquations system;
    std::copy_n(sums_.host(), kSlots, system.sums.begin());
    return system;
  }

 private:
  [[nodiscard]] BoxTreeView view() const {
    const std::size_t padded = shape_.padded_points();
    return {shape_, packed_view(points_.get(), padded), packed_view(normals_.get(), padded), boxes_.get()};
  }

  PieceRoom room_;
  Stream stream_;
  BoxTreeShape shape_;
  DeviceBuffer<std::int32_t> order_;  // Sorted index to given index.
  DeviceBuffer<float> points_, normals_, boxes_, block_sums_;
  TransferBuffer<float> transfer_, found_distance_;
  TransferBuffer<std::int32_t> found_index_;
  TransferBuffer<double> sums_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::PointIndex> vestige::kernels::make_cuda_point_index(const Points& points_m) {
  check_finite(points_m);
  return std::make_unique<one_lane::CudaPointIndex>(points_m);
}
