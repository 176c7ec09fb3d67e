#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

#include "kernels/runtime/split_mix.h"

namespace vestige::kernels {

/// SplitMix64. Unlike the standard distributions it draws the same numbers with every compiler, and it is cheap enough
/// to seed for each pixel or task, which keeps results apart from the number of threads.
class Random {
 public:
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(stream_state(seed, stream)) {}

  std::uint64_t bits() { return stream_bits(state_, ++drawn_); }
  std::size_t below(std::size_t end) { return bits() % end; }
  double uniform(double low = 0, double high = 1) {
    return low + (high - low) * static_cast<double>(bits() >> 11) * 0x1p-53;
  }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(uniform(0, 2 * std::numbers::pi));
  }

  /// Three draws in a fixed order, which a constructor's arguments would not have.
  template <class Vector>
  Vector normal3() {
    return Vector{normal(), normal(), normal()};
  }

 private:
  std::uint64_t state_;
  std::uint64_t drawn_ = 0;
};

}  // namespace vestige::kernels
