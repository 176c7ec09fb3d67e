#pragma once

#include <optional>

#include "vestige/geometry.h"

namespace vestige::rti {

/// Lamps so near that each pixel has its own direction and fall-off. All is in the lights' frame, with the camera at
/// the origin.
struct NearLamps {
  std::vector<Vector3> positions_m;
  std::vector<double> powers;      ///< Only their ratios matter.
  Eigen::Matrix3d ray_from_pixel;  ///< Takes (x, y, 1) to a ray of the camera.
  Vector3 center_m;                ///< The rays are taken to end on the plane through here.
  Vector3 normal = Vector3::UnitZ();
};

struct LightModel {
  std::vector<Vector3> lights;  ///< Unit vectors to the lamp: x right, y up, z to the camera.
  std::optional<NearLamps> near;
  bool linear = false;            ///< The photos' values are proportional to light, not sRGB.
  std::vector<double> strengths;  ///< What each light is multiplied by for the normals, if anything.
};

/// The other photos, from the one whose light is nearest to that of `photo`.
std::vector<std::size_t> by_nearness(const std::vector<Vector3>& lights, std::size_t photo);

}  // namespace vestige::rti
