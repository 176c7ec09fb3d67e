// How both back ends lay descriptors out.
#pragma once

#include <cmath>

#include "kernels/match/match.h"
#include "vestige/error.h"

namespace vestige::kernels {

constexpr int kCandidatesAtOnce = 8;
constexpr int kQueriesAtOnce = 32;

/// Groups of `group` descriptors, each group entry by entry. After its entries come half the squared norms, which are
/// infinite for padding.
inline std::vector<float> interleave(const Descriptors& descriptors, std::size_t group) {
  const std::size_t length = descriptors.length;
  std::vector<float> packed(round_up(descriptors.size(), group) * (length + 1));
  for (std::size_t i = 0; i < round_up(descriptors.size(), group); ++i) {
    float* column = &packed[i / group * group * (length + 1) + i % group];
    column[length * group] = i < descriptors.size() ? 0 : INFINITY;
    for (std::size_t entry = 0; entry < length && i < descriptors.size(); ++entry) {
      const float value = column[entry * group] = descriptors.values[i * length + entry];
      column[length * group] += value * value / 2;
    }
  }
  return packed;
}

/// Checks the lengths, and makes room for the result.
inline DescriptorMatches start_matching(const Descriptors& queries, const Descriptors& candidates) {
  if (queries.length != candidates.length || queries.length < 1 || queries.length > kLongestDescriptor)
    throw InputError("descriptors to be matched must have one length, from 1 to 128");
  const std::size_t count = queries.size();
  return {std::vector<std::int32_t>(count), std::vector<float>(count), std::vector<float>(count)};
}

}  // namespace vestige::kernels
