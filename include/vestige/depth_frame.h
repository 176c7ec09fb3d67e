#pragma once

#include "vestige/geometry.h"

namespace [[gnu::visibility("default")]] vestige {

struct DepthFrame {
  Camera camera;
  Pose world_from_sensor;
  double range_m = 0;
  std::vector<float> distances_m;  ///< Along each pixel's ray, by rows. Infinity: nothing in range. NaN: unknown.
};

}  // namespace vestige
