// The two nearest of many binary descriptors, by trying all.
#pragma once

#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

constexpr int kDescriptorWords = 8;

/// 256 bits, as ORB has them.
struct BinaryDescriptor {
  std::uint32_t words[kDescriptorWords] = {};
};

/// Distances stop here, so that they fit a byte.
constexpr int kFarthestBits = 255;

/// The lowest index wins a tie. Without a candidate nearer than kFarthestBits, it is -1.
struct HammingMatch {
  std::int32_t index = -1;
  std::int32_t bits = kFarthestBits, second_bits = kFarthestBits;

  /// Takes in the best two of other candidates.
  VESTIGE_HD void merge(const HammingMatch& other) {
    const std::int32_t loser = other.bits > bits ? other.bits : bits;
    if (other.second_bits < second_bits) second_bits = other.second_bits;
    if (loser < second_bits) second_bits = loser;
    if (other.bits > bits || (other.bits == bits && other.index >= index)) return;
    index = other.index;
    bits = other.bits;
  }
};

/// For single pairs. It needs no instruction that the build cannot assume.
inline int hamming_distance(const BinaryDescriptor& a, const BinaryDescriptor& b) {
  std::uint32_t in_bytes = 0;
  for (int i = 0; i < kDescriptorWords; ++i) {
    std::uint32_t count = a.words[i] ^ b.words[i];
    count -= count >> 1 & 0x55555555U;
    count = (count & 0x33333333U) + (count >> 2 & 0x33333333U);
    in_bytes += (count + (count >> 4)) & 0x0f0f0f0fU;
  }
  const std::uint32_t in_halves = (in_bytes & 0x00ff00ffU) + (in_bytes >> 8 & 0x00ff00ffU);
  return static_cast<int>((in_halves & 0xffffU) + (in_halves >> 16));
}

class HammingMatcher : public Resource {
 public:
  /// One entry for each query.
  virtual std::vector<HammingMatch> match(const std::vector<BinaryDescriptor>& queries,
                                          const std::vector<BinaryDescriptor>& candidates) = 0;
};

std::unique_ptr<HammingMatcher> make_cpu_hamming_matcher();
std::unique_ptr<HammingMatcher> make_cuda_hamming_matcher();

}  // namespace vestige::kernels
