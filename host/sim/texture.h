#pragma once

#include <algorithm>
#include <bit>

#include "vestige/coverage.h"

namespace vestige::sim {

/// A grey square that repeats, with its halvings.
class Texture {
 public:
  /// Weathered stone repeats only after 2048 texels. The brick has two bricks by eight courses in 256.
  Texture(SurfacePattern pattern, std::uint64_t seed);

  /// At a place in texels, blurred to a pixel that covers `footprint` of them. From 0 to 255.
  [[nodiscard]] float sample(float u, float v, float footprint) const {
    // A float's bits are nearly its logarithm.
    const float halvings = std::clamp(
        static_cast<float>(std::bit_cast<std::int32_t>(footprint) - (127 << 23)) * 0x1p-23f, 0.0f, kLevels - 1.001f);
    const auto level = static_cast<int>(halvings);
    const float sharp = sample_level(level, u, v);
    const float share = halvings - static_cast<float>(level);
    return share == 0 ? sharp : sharp + share * (sample_level(level + 1, u, v) - sharp);
  }

 private:
  static constexpr int kLevels = 8;

  [[nodiscard, gnu::always_inline]] float sample_level(int level, float u, float v) const {
    const int bits = side_bits_ - level;
    const int mask = (1 << bits) - 1;
    const auto x = static_cast<int>((static_cast<std::int64_t>(u * 256) >> level) - 128);
    const auto y = static_cast<int>((static_cast<std::int64_t>(v * 256) >> level) - 128);
    const auto row = [&](int at) {
      const std::uint8_t* texels = &levels_[level][static_cast<std::size_t>(at & mask) << bits];
      return texels[x >> 8 & mask] * (256 - (x & 255)) + texels[((x >> 8) + 1) & mask] * (x & 255);
    };
    return static_cast<float>(row(y >> 8) * (256 - (y & 255)) + row((y >> 8) + 1) * (y & 255)) * 0x1p-16f;
  }

  int side_bits_;
  std::array<std::vector<std::uint8_t>, kLevels> levels_;
};

}  // namespace vestige::sim
