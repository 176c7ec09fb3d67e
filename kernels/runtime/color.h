#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace vestige::kernels {

/// Both on a scale of 0 to 1.
inline double linear_from_srgb(double encoded) {
  return encoded <= 0.04045 ? encoded / 12.92 : std::pow((encoded + 0.055) / 1.055, 2.4);
}

inline double srgb_from_linear(double linear) {
  return linear <= 0.0031308 ? linear * 12.92 : 1.055 * std::pow(linear, 1 / 2.4) - 0.055;
}

/// Rounds and clamps a value on the scale of 0 to 255.
inline std::uint8_t to_byte(double level) { return static_cast<std::uint8_t>(std::clamp(level + 0.5, 0.0, 255.0)); }

}  // namespace vestige::kernels
