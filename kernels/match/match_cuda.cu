#include <numeric>
#include <optional>

#include "kernels/match/match_layout.h"
#include "kernels/runtime/cuda_blas.cuh"
#include "kernels/runtime/cuda_buffer.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/match/best_two.inl"

namespace {

constexpr unsigned kMatchThreads = 64;  // Small blocks spread a few thousand queries over all multiprocessors.
constexpr int kTileCandidates = 2 * kCandidatesAtOnce;  // More would leave shared memory for too few blocks.

/// A descriptor a thread, into the layout that `interleave` describes.
__global__ void __launch_bounds__(kMatchThreads)
    interleave_descriptors(const float* __restrict__ values, int count, int length, int group, float* packed) {
  const auto i = static_cast<int>(global_thread());
  if (i >= round_up(count, group)) return;
  packed += static_cast<std::size_t>(i - i % group) * (length + 1) + i % group;
  float half_square = i < count ? 0 : INFINITY;
  for (int entry = 0; entry < length; ++entry, packed += group) {
    const float value = *packed = i < count ? values[static_cast<std::size_t>(i) * length + entry] : 0;
    half_square += value * value / 2;
  }
  *packed = half_square;
}

/// A query a thread. A warp's queries lie side by side, and the candidates pass through shared memory.
__global__ void __launch_bounds__(kMatchThreads)
    match_descriptors(const float* __restrict__ queries, std::size_t count, const float* __restrict__ candidates,
                      int padded_candidates, int length, std::int32_t* index, float* squared_distances) {
  __shared__ float tile[kTileCandidates * (kLongestDescriptor + 1)];
  const std::size_t i = global_thread();
  const float* query = find_query(queries, length, i < count ? i : count - 1);
  BestTwo found[1] = {{INFINITY, INFINITY, -1}};
  for (int first = 0; first < padded_candidates; first += kTileCandidates) {
    const int in_tile = min(kTileCandidates, padded_candidates - first);
    const float* from = candidates + static_cast<std::size_t>(first) * (length + 1);
    for (int at = static_cast<int>(threadIdx.x); at < in_tile * (length + 1); at += kMatchThreads) tile[at] = from[at];
    __syncthreads();
    for (int at = 0; at < in_tile; at += kCandidatesAtOnce)
      try_group(query, 0, tile + at * (length + 1), length, first + at, found);
    __syncthreads();
  }
  if (i >= count) return;
  index[i] = found[0].index;
  squared_distances[i] = squared_distance_of(found[0].best, query, length);
  squared_distances[count + i] = squared_distance_of(found[0].second, query, length);
}

/// A query a warp, over its row of dot products with all candidates.
__global__ void __launch_bounds__(kMatchThreads)
    pick_best_two(const float* __restrict__ products, std::size_t count, const float* __restrict__ query_half_squares,
                  const float* __restrict__ half_squares, int candidates, std::int32_t* index, float* squared_distance,
                  float* second_squared_distance) {
  const std::size_t query = global_thread() / kWarpSize;
  if (query >= count) return;
  const int lane = static_cast<int>(threadIdx.x % kWarpSize);
  BestTwo two{INFINITY, INFINITY, -1};
  const auto merge = [&](const BestTwo& other) {
    const bool wins = other.best < two.best || (other.best == two.best && other.index < two.index);
    two = {min(two.best, other.best), min(min(two.second, other.second), max(two.best, other.best)),
           wins ? other.index : two.index};
  };
  for (int i = lane; i < candidates; i += kWarpSize)
    merge({half_squares[i] - products[query * candidates + i], INFINITY, i});
  for (int distance = kWarpSize / 2; distance > 0; distance /= 2) {
    merge({__shfl_xor_sync(kWholeWarp, two.best, distance), __shfl_xor_sync(kWholeWarp, two.second, distance),
           __shfl_xor_sync(kWholeWarp, two.index, distance)});
  }
  if (lane != 0) return;
  index[query] = two.index;
  squared_distance[query] = max(2 * (two.best + query_half_squares[query]), 0.0f);
  second_squared_distance[query] = max(2 * (two.second + query_half_squares[query]), 0.0f);
}

/// cuBLAS keeps tiles of both sets in registers, but its products pass through memory, and it has to be loaded. That
/// pays for long descriptors in large sets, such as the SIFT features of two panoramas.
bool is_large_product(const Descriptors& queries, const Descriptors& candidates) {
  return queries.length > kLongestDescriptor / 2 && queries.values.size() * candidates.size() >= std::size_t{1} << 30;
}

/// The descriptors, and then half their squared norms.
std::vector<float> with_half_squares(const Descriptors& descriptors) {
  std::vector<float> values = descriptors.values;
  for (auto first = descriptors.values.begin(); first != descriptors.values.end(); first += descriptors.length)
    values.push_back(std::inner_product(first, first + descriptors.length, first, 0.0f) / 2);
  return values;
}

class CudaDescriptorMatcher final : public DescriptorMatcher {
 public:
  DescriptorMatches match(const Descriptors& queries, const Descriptors& candidates) override {
    DescriptorMatches matches = start_matching(queries, candidates);
    const std::size_t count = queries.size();
    const auto index = std::make_shared<DeviceBuffer<std::int32_t>>();
    index->reserve(count);
    const float* distances = squared_distances_.resize(2 * count);
    if (is_large_product(queries, candidates) && BlasLibrary::get() != nullptr) {
      queue_with_blas(queries, candidates, index->get());
    } else {
      launch(match_descriptors, cover(count, kMatchThreads), stream_,
             queue_interleaving(queries, kQueriesAtOnce, sent_[0], queries_), count,
             queue_interleaving(candidates, kCandidatesAtOnce, sent_[1], candidates_),
             round_up(static_cast<int>(candidates.size()), kCandidatesAtOnce), queries.length, index->get(),
             squared_distances_.device());
    }
    squared_distances_.fetch(stream_);
    index->download(matches.index.data(), count, stream_);
    matches.resident_index = {index, index->get()};
    std::copy_n(distances, count, matches.squared_distance.begin());
    std::copy_n(distances + count, count, matches.second_squared_distance.begin());
    return matches;
  }

 private:
  const float* queue_interleaving(const Descriptors& descriptors, int group, DeviceBuffer<float>& sent,
                                  DeviceBuffer<float>& packed) {
    const auto count = static_cast<int>(descriptors.size());
    launch(interleave_descriptors, cover(round_up(count, group), kMatchThreads), stream_,
           descriptors.resident ? descriptors.resident.get() : sent.upload(descriptors.values, stream_), count,
           descriptors.length, group, packed.reserve(interleaved_size(descriptors, group)));
    return packed.get();
  }

  void queue_with_blas(const Descriptors& queries, const Descriptors& candidates, std::int32_t* index) {
    constexpr std::size_t kMostProducts = std::size_t{8} << 20;
    if (!blas_) blas_.emplace(*BlasLibrary::get(), stream_);
    const float* from = queries_.upload(with_half_squares(queries), stream_);
    const float* to = candidates_.upload(with_half_squares(candidates), stream_);
    const auto width = static_cast<int>(candidates.size());
    const std::size_t piece = room_.items(width * sizeof(float), kMostProducts / width);
    float* products = products_.reserve(piece * width);
    for (std::size_t first = 0; first < queries.size(); first += piece) {
      const std::size_t count = std::min(piece, queries.size() - first);
      float* distances = squared_distances_.device() + first;
      blas_->dot_products(width, static_cast<int>(count), queries.length, to, from + first * queries.length, products);
      launch(pick_best_two, cover(count * kWarpSize, kMatchThreads), stream_, products, count,
             from + queries.values.size() + first, to + candidates.values.size(), width, index + first, distances,
             distances + queries.size());
    }
  }

  Stream stream_;
  PieceRoom room_;
  std::optional<Blas> blas_;
  DeviceBuffer<float> sent_[2], queries_, candidates_, products_;
  TransferBuffer<float> squared_distances_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::DescriptorMatcher> vestige::kernels::make_cuda_descriptor_matcher() {
  return std::make_unique<one_lane::CudaDescriptorMatcher>();
}
