#include "host/io/rti/header_checks.h"

#include <fmt/core.h>

#include <cmath>

namespace vestige::io {

void check_body_size(const Path& file, double width, double height, std::size_t pixel_bytes, std::size_t body_bytes) {
  constexpr double kLongestSide = 1 << 17;
  if (!(width >= 1 && height >= 1 && width <= kLongestSide && height <= kLongestSide) || width != std::floor(width) ||
      height != std::floor(height))
    fail(file, fmt::format("its header claims {} x {} pixels, which is no size that is read", width, height));
  const auto needed = static_cast<std::size_t>(width * height) * pixel_bytes;
  if (needed <= body_bytes) return;
  fail(file, fmt::format("is cut off: its header claims {} x {} pixels, or {} bytes, but {} follow; copy it again",
                         width, height, needed, body_bytes));
}

void check_scales(const Path& file, const Relightable& image) {
  constexpr double kLargestValue = 1e12;
  bool draws = false;
  for (int plane = image.basis == Basis::lptm ? 3 : 0; plane < 3 * layer_count(image.basis); ++plane)
    draws = draws || rti::scale_of(image, plane).value_of(0) != 0 || rti::scale_of(image, plane).scale != 0;
  for (const RelightableLayer& layer : image.layers) {
    for (const PlaneScale& scale : layer.scales) {
      if (!(std::abs(scale.value_of(0)) + std::abs(scale.value_of(255)) < kLargestValue))
        fail(file, "its scales and biases are not all finite numbers, so it cannot be drawn; fit it again");
    }
  }
  if (!draws) fail(file, "its scales are all zero, so it is black under any light; fit it again");
}

}  // namespace vestige::io
