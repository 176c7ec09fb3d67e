// How both back ends lay descriptors out.
#pragma once

#include <cmath>

#include "kernels/match/match.h"
#include "vestige/error.h"

namespace vestige::kernels {

constexpr int kCandidatesAtOnce = 8;
constexpr int kQueriesAtOnce = 32;

/// Descriptors from `begin` to `end`, in groups of `group`, each group entry by entry. After its entries come half the
/// squared norms, which are infinite for padding. `begin` starts a group, and `packed` is where that group goes.
inline void interleave(const Descriptors& descriptors, std::size_t group, std::size_t begin, std::size_t end,
                       float* packed) {
  const std::size_t length = descriptors.length;
  for (std::size_t first = begin; first < end; first += group, packed += group * (length + 1)) {
    for (std::size_t i = 0; i < group; ++i) {
      const bool is_padding = first + i >= end;
      float half_square = is_padding ? INFINITY : 0;
      for (std::size_t entry = 0; entry < length; ++entry) {
        const float value = packed[entry * group + i] =
            is_padding ? 0 : descriptors.values[(first + i) * length + entry];
        half_square += value * value / 2;
      }
      packed[length * group + i] = half_square;
    }
  }
}

inline std::size_t interleaved_size(const Descriptors& descriptors, std::size_t group) {
  return round_up(descriptors.size(), group) * (descriptors.length + 1);
}

/// Checks the lengths, and makes room for the result.
inline DescriptorMatches start_matching(const Descriptors& queries, const Descriptors& candidates) {
  if (queries.length != candidates.length || queries.length < 1 || queries.length > kLongestDescriptor)
    throw InputError("descriptors to be matched must have one length, from 1 to 128");
  const std::size_t count = queries.size();
  return {std::vector<std::int32_t>(count), std::vector<float>(count), std::vector<float>(count)};
}

}  // namespace vestige::kernels
