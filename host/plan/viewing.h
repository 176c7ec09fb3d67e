// What a camera at a pose has in view.
#pragma once

#include <optional>

#include "kernels/rollout/rollout.h"
#include "vestige/geometry.h"

namespace vestige::plan {

/// A surface that is turned further from the camera than this does not count as photographed.
constexpr double kLeastFacingCosine = 0.2;

/// world_from_camera for a level camera.
Pose look_at(const Vector3& eye_m, const Vector3& aim_m);

/// The pixel of a point in the camera's frame, in the picture or not; nothing behind the camera.
std::optional<Vector2> project(const Camera& camera, const Vector3& point_m);

/// The surfel's normal on the side of `eye_m`, unless it is known to be the other.
Vector3 normal_seen_from(const Surfel& surfel, const Vector3& eye_m);

/// Whether the surfel is in the picture and faces the camera. Something may still hide it.
bool is_framed(const Camera& camera, const Pose& world_from_camera, const Surfel& surfel);

kernels::ViewPyramid pyramid_of(const Camera& camera, const Pose& world_from_camera, bool mirrored);

}  // namespace vestige::plan
