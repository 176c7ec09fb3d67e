#include "host/slam/place_index.h"

#include <bit>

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

}  // namespace

PlaceIndex::PlaceIndex() : buckets_(kSlices << kSliceBits) {}

void PlaceIndex::add(int keyframe, const Frame& frame) {
  keyframes_ = keyframe + 1;
  for (std::size_t i = 0; i < frame.features.size(); ++i) {
    for (int slice = 0; slice < kSlices && frame.features[i].has_depth(); ++slice)
      buckets_[bucket_of(frame.descriptors[i], slice)].push_back({keyframe, signature_of(frame.descriptors[i], slice)});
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
    for (int slice = 0; slice < kSlices; ++slice) {
      const std::vector<Entry>& bucket = buckets_[bucket_of(frame.descriptors[i], slice)];
      if (bucket.size() > kFullestBucket) continue;
      const auto signature = std::bit_cast<std::uint64_t>(signature_of(frame.descriptors[i], slice));
      for (const Entry& entry : bucket) {
        if (std::popcount(signature ^ std::bit_cast<std::uint64_t>(entry.signature)) <= kMostDifferingBits &&
            std::exchange(last_voter[entry.keyframe], i) != i)
          liked.push_back(entry.keyframe);
      }
    }
    for (const int keyframe : liked) sums[keyframe] += 1 / std::sqrt(static_cast<float>(liked.size()));
  }
  return sums;
}

}  // namespace vestige::slam
