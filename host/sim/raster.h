// Which triangle each pixel shows. Video needs too many pixels to trace a ray for each.
#pragma once

#include "vestige/geometry.h"

namespace vestige::sim {

struct Raster {
  std::vector<float> nearness;  ///< One over the depth; 0 where there is nothing.
  std::vector<std::int32_t> triangles;
};

/// At the pixels' centres. Both sides of a triangle count.
Raster rasterize(const Mesh& mesh, const Camera& camera, const Pose& world_from_camera);

}  // namespace vestige::sim
