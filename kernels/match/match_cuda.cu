#include "kernels/match/match_layout.h"
#include "kernels/runtime/cuda_buffer.cuh"

namespace vestige::kernels::one_lane {
#include "kernels/match/best_two.inl"

namespace {

constexpr unsigned kMatchThreads = 64;  // Small blocks spread a few thousand queries over all multiprocessors.
constexpr int kTileCandidates = 2 * kCandidatesAtOnce;  // More would leave shared memory for too few blocks.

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

class CudaDescriptorMatcher final : public DescriptorMatcher {
 public:
  DescriptorMatches match(const Descriptors& queries, const Descriptors& candidates) override {
    DescriptorMatches matches = start_matching(queries, candidates);
    const std::size_t count = queries.size();
    index_.resize(count);
    const float* distances = squared_distances_.resize(2 * count);
    launch(match_descriptors, cover(count, kMatchThreads), stream_,
           queries_.upload(interleave(queries, kQueriesAtOnce), stream_), count,
           candidates_.upload(interleave(candidates, kCandidatesAtOnce), stream_),
           round_up(static_cast<int>(candidates.size()), kCandidatesAtOnce), queries.length, index_.device(),
           squared_distances_.device());
    index_.fetch(stream_);
    squared_distances_.fetch(stream_);
    stream_.wait();
    std::copy_n(index_.host(), count, matches.index.begin());
    std::copy_n(distances, count, matches.squared_distance.begin());
    std::copy_n(distances + count, count, matches.second_squared_distance.begin());
    return matches;
  }

 private:
  Stream stream_;
  DeviceBuffer<float> queries_, candidates_;
  TransferBuffer<std::int32_t> index_;
  TransferBuffer<float> squared_distances_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::DescriptorMatcher> vestige::kernels::make_cuda_descriptor_matcher() {
  return std::make_unique<one_lane::CudaDescriptorMatcher>();
}
