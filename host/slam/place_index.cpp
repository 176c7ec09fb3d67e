#include "host/slam/place_index.h"

#include <bit>
#include <span>

namespace vestige::slam {
namespace {

constexpr int kSlices = 2 * kernels::kDescriptorWords;
constexpr int kSliceBits = 14;

std::size_t bucket_of(const kernels::BinaryDescriptor& descriptor, int slice) {
  return slice << kSliceBits | (descriptor.words[slice / 2] >> (16 * (slice % 2)) & ((1U << kSliceBits) - 1));
}

std::array<std::uint32_t, 2> signature_of(const kernels::BinaryDescriptor& descriptor, int slice) {
  return {descriptor.words[(slice / 2 + 3) % kernels::kDescriptorWords],
          descriptor.words[(slice / 2 + 5 + slice % 2) % kernels::kDescriptorWords]};
}

/// Counting bits is a call on the processors that the build must allow for.
template <int kBits>
bool has_at_most(std::uint64_t bits) {
  VESTIGE_UNROLL
  for (int i = 0; i < kBits; ++i) bits &= bits - 1;
  return bits == 0;
}

}  // namespace

PlaceIndex::PlaceIndex() : buckets_(kSlices << kSliceBits) {}

void PlaceIndex::add(int keyframe, const Frame& frame) {
  keyframes_ = keyframe + 1;
  for (std::size_t i = 0; i < frame.features.size(); ++i) {
    for (int slice = 0; slice < kSlices && frame.features[i].has_depth(); ++slice) {
      Bucket& bucket = buckets_[bucket_of(frame.descriptors[i], slice)];
      if ((bucket.size & (bucket.size - 1)) == 0) {
        const auto first = static_cast<std::uint32_t>(entries_.size());
        entries_.resize(first + std::max(2 * bucket.size, 1U));
        std::copy_n(entries_.begin() + std::exchange(bucket.first, first), bucket.size, entries_.begin() + first);
      }
      entries_[bucket.first + bucket.size++] = {keyframe, signature_of(frame.descriptors[i], slice)};
    }
  }
}

std::vector<float> PlaceIndex::votes(const Frame& frame) const {
  constexpr int kMostDifferingBits = 7;
  constexpr std::size_t kFullestBucket = 2000;  // A word that is everywhere says nothing, and costs the most.
  std::vector<float> sums(keyframes_);
  std::vector<int> last_voter(keyframes_, -1);
  std::vector<int> liked;
  for (int i = 0; i < std::ssize(frame.descriptors); ++i) {
    liked.clear();
    std::array<Bucket, kSlices> buckets;
    for (int slice = 0; slice < kSlices; ++slice) {
      buckets[slice] = buckets_[bucket_of(frame.descriptors[i], slice)];
      __builtin_prefetch(entries_.data() + buckets[slice].first);
    }
    for (int slice = 0; slice < kSlices; ++slice) {
      if (buckets[slice].size > kFullestBucket) continue;
      const auto signature = std::bit_cast<std::uint64_t>(signature_of(frame.descriptors[i], slice));
      for (const Entry& entry : std::span(entries_).subspan(buckets[slice].first, buckets[slice].size)) {
        if (has_at_most<kMostDifferingBits>(signature ^ std::bit_cast<std::uint64_t>(entry.signature)) &&
            std::exchange(last_voter[entry.keyframe], i) != i)
          liked.push_back(entry.keyframe);
      }
    }
    for (const int keyframe : liked) sums[keyframe] += 1 / std::sqrt(static_cast<float>(liked.size()));
  }
  return sums;
}

}  // namespace vestige::slam
