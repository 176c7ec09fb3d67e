#pragma once

#include <algorithm>
#include <bit>

#include "kernels/hamming/hamming.h"
#include "kernels/runtime/random.h"

namespace vestige::reference {

inline std::vector<kernels::BinaryDescriptor> random_descriptors(std::size_t count, kernels::Random& random) {
  std::vector<kernels::BinaryDescriptor> descriptors(count);
  for (kernels::BinaryDescriptor& descriptor : descriptors)
    for (std::uint32_t& word : descriptor.words) word = static_cast<std::uint32_t>(random.bits());
  return descriptors;
}

inline int differing_bits(const kernels::BinaryDescriptor& a, const kernels::BinaryDescriptor& b) {
  int bits = 0;
  for (int i = 0; i < kernels::kDescriptorWords; ++i) bits += std::popcount(a.words[i] ^ b.words[i]);
  return bits;
}

inline kernels::HammingMatch nearest_two(const kernels::BinaryDescriptor& query,
                                         const std::vector<kernels::BinaryDescriptor>& candidates) {
  kernels::HammingMatch found;
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    const int bits = differing_bits(query, candidates[i]);
    found.second_bits = std::min(found.second_bits, std::max(found.bits, bits));
    if (bits < found.bits) found.index = static_cast<std::int32_t>(i);
    found.bits = std::min(found.bits, bits);
  }
  return found;
}

}  // namespace vestige::reference
