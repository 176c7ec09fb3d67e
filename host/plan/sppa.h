// Lamp positions in the safety pilot's predictable order (Kratky et al. 2020, IV-C).
#pragma once

#include "vestige/geometry.h"

namespace vestige::plan {

/// The part of the sphere about the target that the lamp covers. Angles count from the camera's axis.
struct LightCap {
  double max_horizontal_rad = radians(70);
  double max_vertical_rad = radians(60);
  int rows = 7;
};

/// Unit vectors with x right, y up and z to the camera, in rows from the top, each from left to right (eq. 4 to 8).
std::vector<std::vector<Vector3>> sppa_rows(const LightCap& cap);

/// Every light once: up the side that is nearer to `home`, row by row downwards, and up that side again. `home` is in
/// the lights' frame and units.
std::vector<Vector3> sppa_order(const std::vector<std::vector<Vector3>>& rows, const Vector3& home);

}  // namespace vestige::plan
