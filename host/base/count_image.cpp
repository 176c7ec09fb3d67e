#include "host/base/count_image.h"

#include <algorithm>
#include <cstring>

namespace vestige {

Image image_of(const CountImage& image) {
  Image result(image.shape());
  for (std::size_t i = 0; i < 3 * image.counts.size(); ++i) std::memcpy(&result.bytes[2 * i], &image.counts[i / 3], 2);
  return result;
}

std::vector<float> depths_m(const CountImage& image, double unit_m) {
  std::vector<float> depths(image.counts.size());
  std::ranges::transform(image.counts, depths.begin(), [unit_m](std::uint16_t count) {
    return count == UINT16_MAX ? 0.0f : static_cast<float>(count * unit_m);
  });
  return depths;
}

}  // namespace vestige
