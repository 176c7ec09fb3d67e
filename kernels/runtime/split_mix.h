// SplitMix64. Its n-th number needs none of the earlier ones, so lanes can share a stream.
#pragma once

#include "kernels/runtime/types.h"

namespace vestige::kernels {

VESTIGE_HD std::uint64_t mix_bits(std::uint64_t z) {
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
  z = (z ^ z >> 27) * 0x94d049bb133111ebU;
  return z ^ z >> 31;
}

VESTIGE_HD std::uint64_t stream_state(std::uint64_t seed, std::uint64_t stream) {
  return mix_bits(mix_bits(seed) + stream);
}

/// `number` counts from 1.
VESTIGE_HD std::uint64_t stream_bits(std::uint64_t state, std::uint64_t number) {
  return mix_bits(state + number * 0x9e3779b97f4a7c15U);
}

}  // namespace vestige::kernels
