// The lamp's directions and their order (Kratky et al. 2020, IV-A to IV-C).
#pragma once

#include "vestige/lamp_plan.h"

namespace vestige::plan {

/// Unit vectors with x right, y up and z to the camera, each with an equal share of the cap.
std::vector<Vector3> fibonacci_lights(const LightCap& cap, int count);

/// The cap's lights in the method's order, for a tour from `home` and back. That is in the lights' frame and units.
std::vector<Vector3> ordered_lights(const LightCap& cap, TourMethod method, const Vector3& home, std::uint64_t seed);

/// The order of a short tour from `home` through all `positions` and back.
std::vector<Vector3> toured(const std::vector<Vector3>& places, const Vector3& home, std::uint64_t seed);

}  // namespace vestige::plan
