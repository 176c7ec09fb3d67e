// The scene of Radl 2019, section 3.1.
#pragma once

#include "host/sim/video_scene.h"

namespace vestige::sim {

/// Of 1 m radius and 3 m height, at x = 3 m on level ground.
Mesh cylinder_scene();

/// All of the cylinder, and none of the ground.
Box cylinder_box();

/// With it, the brick goes round the cylinder exactly twelve times.
constexpr double kCylinderTexelM = 2 * std::numbers::pi / (12 * 256);

/// The ground stays plain, so that nothing but the cylinder can be tracked.
std::optional<std::array<Vector2, 3>> wrap_round_cylinder(const Corners& corners_m);

}  // namespace vestige::sim
