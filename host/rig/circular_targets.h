// The circular targets of Kocmanova et al., section V: a red reflective ring about a black middle, heated.
#pragma once

#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige::rig {

struct Circle {
  Vector2 center_px;
  double radius_px = 0;
};

/// Discs and rings that are brighter than what surrounds them. `levels` go by rows, and may be NaN.
std::vector<Circle> find_circles(const std::vector<float>& levels, int width);

std::vector<float> redness_of(const Image& image);
std::vector<float> brightness_of(const Image& image);

}  // namespace vestige::rig
