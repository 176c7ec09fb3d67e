// Images whose levels are measurements: depths, or a thermal camera's counts.
#pragma once

#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige {

struct CountImage {
  int width = 0;
  int height = 0;
  std::vector<std::uint16_t> counts;

  [[nodiscard]] ImageShape shape() const { return {width, height, 16}; }
};

/// Of an image with 8 or 16 bits.
inline Rgb color_at(const Image& image, int x, int y) {
  const std::uint8_t* pixel = image.pixel(x, y);
  return image.shape.bits == 8 ? Rgb{pixel[0], pixel[1], pixel[2]} : Rgb{pixel[1], pixel[3], pixel[5]};
}

Image image_of(const CountImage& image);

/// 0 where there is no reading, which a file marks with 0 or 65535.
std::vector<float> depths_m(const CountImage& image, double unit_m);

}  // namespace vestige
