#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace vestige::kernels {

/// SplitMix64. Unlike the standard distributions it draws the same numbers with every compiler, and it is cheap enough
/// to seed for each pixel or task, which keeps results apart from the number of threads.
class Random {
 public:
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(mix(mix(seed) + stream)) {}

  std::uint64_t bits() { return mix(state_ += 0x9e3779b97f4a7c15U); }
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

  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
    z = (z ^ z >> 27) * 0x94d049bb133111ebU;
    return z ^ z >> 31;
  }

 private:
  std::uint64_t state_;
};

}  // namespace vestige::kernels
