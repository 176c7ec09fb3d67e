#include "kernels/hamming/hamming.h"
#include "kernels/runtime/cuda_buffer.cuh"

namespace vestige::kernels::one_lane {
namespace {

constexpr int kHammingThreads = 256;
constexpr int kHammingTile = 256;

/// A query a warp, since a frame has too few features to fill a GPU with one a thread. The candidates pass through
/// shared memory word by word, so that a warp reads 32 banks; the padding does the same for the writes.
__global__ void __launch_bounds__(kHammingThreads)
    match_binary_descriptors(const BinaryDescriptor* __restrict__ queries, std::size_t count,
                             const BinaryDescriptor* __restrict__ candidates, int candidate_count,
                             HammingMatch* matches) {
  __shared__ std::uint32_t tile[kDescriptorWords][kHammingTile + kWarpSize / kDescriptorWords];
  const std::size_t i = global_thread() / kWarpSize;
  const int lane = static_cast<int>(threadIdx.x % kWarpSize);
  const BinaryDescriptor query = queries[i < count ? i : count - 1];
  HammingMatch found;
  for (int first = 0; first < candidate_count; first += kHammingTile) {
    const int in_tile = min(kHammingTile, candidate_count - first);
    for (int at = static_cast<int>(threadIdx.x); at < in_tile * kDescriptorWords; at += kHammingThreads) {
      const int word = at % kDescriptorWords;
      tile[word][at / kDescriptorWords] = candidates[first + at / kDescriptorWords].words[word];
    }
    __syncthreads();
    for (int at = lane; at < in_tile; at += kWarpSize) {
      int bits = 0;
      VESTIGE_UNROLL
      for (int word = 0; word < kDescriptorWords; ++word) bits += __popc(query.words[word] ^ tile[word][at]);
      found.merge({first + at, bits, kFarthestBits});
    }
    __syncthreads();
  }
  for (int distance = kWarpSize / 2; distance > 0; distance /= 2) {
    found.merge({__shfl_xor_sync(kWholeWarp, found.index, distance), __shfl_xor_sync(kWholeWarp, found.bits, distance),
                 __shfl_xor_sync(kWholeWarp, found.second_bits, distance)});
  }
  if (lane == 0 && i < count) matches[i] = found;
}

class CudaHammingMatcher final : public HammingMatcher {
 public:
  std::vector<HammingMatch> match(const std::vector<BinaryDescriptor>& queries,
                                  const std::vector<BinaryDescriptor>& candidates) override {
    const std::size_t count = queries.size();
    if (count == 0) return {};
    BinaryDescriptor* both = descriptors_.resize(count + candidates.size());
    std::copy(candidates.begin(), candidates.end(), std::copy(queries.begin(), queries.end(), both));
    const BinaryDescriptor* sent = descriptors_.send(stream_);
    const HammingMatch* matches = matches_.resize(count);
    launch(match_binary_descriptors, cover(count * kWarpSize, kHammingThreads), stream_, sent, count, sent + count,
           static_cast<int>(candidates.size()), matches_.device());
    matches_.fetch(stream_);
    stream_.wait();
    return {matches, matches + count};
  }

 private:
  Stream stream_;
  TransferBuffer<BinaryDescriptor, Use::cached> descriptors_;
  TransferBuffer<HammingMatch> matches_;
};

}  // namespace
}  // namespace vestige::kernels::one_lane

std::unique_ptr<vestige::kernels::HammingMatcher> vestige::kernels::make_cuda_hamming_matcher() {
  return std::make_unique<one_lane::CudaHammingMatcher>();
}
