// Weighted sums of RGB layers, which is how a relightable image is drawn. CPU only: each byte is used just once.
#pragma once

#include <array>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// A value for each channel, repeated so that a vector can be loaded from any of the three.
struct ChannelPattern {
  std::array<float, kMaxLanes + 2> values{};

  explicit ChannelPattern(const std::array<float, 3>& rgb = {}) {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = rgb[i % 3];
  }
};

struct WeightedLayer {
  const std::uint8_t* bytes;
  ChannelPattern gains;
};

/// Of `count` samples from `first` on, which starts a pixel. Bytes are rounded and clamped.
void sum_layers(const std::vector<WeightedLayer>& layers, const ChannelPattern& offsets, std::size_t first,
                std::size_t count, float* sums);
void sum_layers(const std::vector<WeightedLayer>& layers, const ChannelPattern& offsets, std::size_t first,
                std::size_t count, std::uint8_t* sums);

}  // namespace vestige::kernels
