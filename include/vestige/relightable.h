#pragma once

#include "vestige/image.h"

namespace vestige {

enum class Basis {
  ptm,  ///< u^2, v^2, uv, u, v, 1 for each of red, green and blue. Lights have x right, y up and z to the camera.
};

/// One term of the basis: coefficient = (byte - bias) * scale, with white at 255.
struct RelightableTerm {
  Image bytes;
  double scale = 1;
  double bias = 0;
};

/// An image that can be drawn under any light.
struct Relightable {
  Basis basis = Basis::ptm;
  std::vector<RelightableTerm> terms;

  [[nodiscard]] ImageShape shape() const { return terms.empty() ? ImageShape{} : terms.front().bytes.shape; }
};

}  // namespace vestige
