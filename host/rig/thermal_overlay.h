// Temperatures as colours, with a scale.
#pragma once

#include <array>

#include "vestige/image.h"

namespace vestige::rig {

struct OverlayStyle {
  std::array<double, 2> scale_c{};
  double shown_above_c = -1e9;
  double opacity = 1;
};

/// Whole or half degrees that cover all but the few coldest and hottest of `temperatures_c`.
std::array<double, 2> scale_for(std::vector<float> temperatures_c);

/// `temperatures_c` has a value or NaN for each pixel of `under`. The scale goes in a strip below, so it hides nothing
/// and floats at no false depth in a headset.
Image thermal_overlay(const Image& under, const std::vector<float>& temperatures_c, const OverlayStyle& style);

Image side_by_side(const Image& left, const Image& right);

}  // namespace vestige::rig
