// Images that can be drawn under any light. Lights have x right, y up and z to the camera.
#pragma once

#include <array>
#include <string_view>

#include "vestige/image.h"

namespace [[gnu::visibility("default")]] vestige {

enum class Basis {
  ptm,   ///< u^2, v^2, uv, u, v and 1 for each of red, green and blue, where (u, v) is the light's x and y.
  lptm,  ///< A colour, times those six terms over 255.
  hsh4,  ///< Hemispherical harmonics for each channel, in the order and signs of .rti files.
  hsh9,
  hsh16,
};

inline constexpr std::array kBases = {Basis::ptm, Basis::lptm, Basis::hsh4, Basis::hsh9, Basis::hsh16};

constexpr std::string_view name_of(Basis basis) {
  return std::array{"ptm", "lptm", "hsh4", "hsh9", "hsh16"}.at(static_cast<std::size_t>(basis));
}
constexpr int term_count(Basis basis) { return std::array{6, 6, 4, 9, 16}.at(static_cast<std::size_t>(basis)); }
constexpr int layer_count(Basis basis) { return basis == Basis::lptm ? 3 : term_count(basis); }

/// value = (byte - bias) * scale, with white at 255.
struct PlaneScale {
  double scale = 1;
  double bias = 0;

  [[nodiscard]] double value_of(double byte) const { return (byte - bias) * scale; }
  bool operator==(const PlaneScale&) const = default;
};

/// Three planes of bytes, as the channels of an 8-bit image.
struct RelightableLayer {
  Image bytes;
  std::array<PlaneScale, 3> scales;
};

struct Relightable {
  Basis basis = Basis::ptm;
  std::vector<RelightableLayer> layers;  ///< One for each term; for lptm the colour, terms 0 to 2, and terms 3 to 5.
  bool linear = false;  ///< The sum is linear light, which is shown as sRGB. Otherwise it is shown as it is.

  [[nodiscard]] ImageShape shape() const { return layers.empty() ? ImageShape{} : layers.front().bytes.shape; }
};

}  // namespace vestige
