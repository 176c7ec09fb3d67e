#pragma once

#include <optional>

#include "vestige/geometry.h"

namespace [[gnu::visibility("default")]] vestige {

/// What one scan or depth frame saw, in the world's frame.
struct Measurement {
  std::optional<Vector3> sensor_m;  ///< Without it no free space is found.
  std::vector<Vector3> points_m;    ///< One that is not finite does nothing.

  /// Each is empty, or holds one value for each point. NaN is no temperature.
  std::vector<std::optional<Rgb>> colors;
  std::vector<float> temperatures_c;

  std::vector<Vector3> open_directions;  ///< Of rays that had no return.
};

struct RayLimits {
  double max_range_m = INFINITY;  ///< A farther return is no hit, and clears only this far.
  double no_return_m = 0;         ///< How far a ray without a return clears.
};

}  // namespace vestige
