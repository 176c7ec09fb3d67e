// Lamp positions in the safety pilot's predictable order (Kratky et al. 2020, IV-C).
#pragma once

#include "vestige/lamp_plan.h"

namespace vestige::plan {

struct CapLimits {
  double left_rad, right_rad, bottom_rad, top_rad;
};

/// Throws InputError for a cap without area.
CapLimits limits_of(const LightCap& cap);

Vector3 light_at(double horizontal_rad, double vertical_rad);

/// Unit vectors with x right, y up and z to the camera, in rows from the top, each from left to right (eq. 4 to 8).
std::vector<std::vector<Vector3>> sppa_rows(const LightCap& cap);

/// Every light once: up the side that is nearer to `home`, row by row downwards, and up that side again. `home` is in
/// the lights' frame and units.
std::vector<Vector3> sppa_order(const std::vector<std::vector<Vector3>>& rows, const Vector3& home);

}  // namespace vestige::plan
