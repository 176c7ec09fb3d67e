#pragma once

#include <cstring>

#include "vestige/geometry.h"
#include "vestige/image.h"

namespace vestige::rti {

/// `normal_map` has 16 bits: (n + 1) / 2, in the lights' frame.
inline Vector3 normal_at(const Image& normal_map, int x, int y) {
  Eigen::Array<std::uint16_t, 3, 1> levels;
  std::memcpy(levels.data(), normal_map.pixel(x, y), sizeof levels);
  return (levels.cast<double>() / 32767.5 - 1).matrix().normalized();
}

}  // namespace vestige::rti
