#pragma once

#include "host/geometry/world.h"
#include "vestige/image.h"

namespace vestige::sim {

struct Lamp {
  Vector3 position_m;
  Vector3 power;                ///< Linear RGB: a white surface that faces it 1 m away is this bright.
  std::optional<Vector3> axis;  ///< With one, it is a flat emitter, which dims by the cosine from there.
};

struct RenderOptions {
  std::vector<Lamp> lamps;
  Vector3 ambient = Vector3::Zero();
  Vector3 sky = Vector3::Zero();
  int occlusion_rays = 0;  ///< For each sample; they darken the ambient light in corners.
  int samples_per_side = 1;
  double noise_levels = 0;
  std::uint64_t seed = 0;
};

/// Matte surfaces with cast shadows, as sRGB. Every surface gets a made-up stone grain.
Image render(const geometry::World& world, const Camera& camera, const Pose& world_from_camera,
             const RenderOptions& options);

}  // namespace vestige::sim
