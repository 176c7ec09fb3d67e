// What a camera at a pose has in view.
#pragma once

#include <optional>

#include "kernels/rollout/rollout.h"
#include "vestige/plan.h"

namespace vestige::plan {

/// A surface that is turned further from the camera than this is not in sight, whatever the specification allows.
constexpr double kLeastFacingCosine = 0.2;

/// world_from_camera for a gimbal that has only yaw and pitch.
Pose level_pose(const Vector3& eye_m, const Vector3& aim_m);

/// The same, but steady near the vertical, for an eye that moves.
Pose look_at(const Vector3& eye_m, const Vector3& aim_m);

struct View {
  Vector3 position_m = Vector3::Zero();
  Vector3 aim_m = Vector3::UnitX();
  double score = 0;
  double gain = 0;  ///< The share of the target that it would add, as the GP has it.
  double distortion = 0, scale = 0;

  [[nodiscard]] Pose pose() const { return level_pose(position_m, aim_m); }
};

/// The pixel of a point in the camera's frame, in the image or not; nothing behind the camera.
std::optional<Vector2> project(const Camera& camera, const Vector3& point_m);

/// The surfel's normal on the side of `eye_m`, unless it is known to be the other.
Vector3 normal_seen_from(const Surfel& surfel, const Vector3& eye_m);

/// x / z and y / z at the image's edges.
Eigen::Array2d edge_slopes_of(const Camera& camera);

class Frustum {
 public:
  Frustum(const Camera& camera, const Pose& world_from_camera);

  /// Whether the surfel is in the image and faces the camera. Something may still hide it.
  [[nodiscard]] bool frames(const Surfel& surfel) const;

 private:
  Eigen::Matrix3d camera_from_world_;
  Vector3 eye_m_;
  Eigen::Array2d edge_slopes_;
};

/// The middle of the image, which is all that counts as covered. Photos whose middles meet overlap as is asked.
Camera counted_part_of(const ViewOptions& options);

/// The farthest that a point may be from the camera, by the limit and by the size of a pixel.
double farthest_counted_m(const ViewOptions& options);

/// Whether a point that is in the image is near enough, and faces the camera well enough, for the specification.
bool meets_specification(const Surfel& surfel, const Pose& world_from_camera, const ViewOptions& options);

/// The least and the greatest z of a direction that the gimbal can bring into the image.
std::array<double, 2> rise_limits(const ViewOptions& options);

/// The farthest that a good view of a target of this size can be.
double useful_distance_m(const ViewOptions& options, double target_size_m);

kernels::ViewPyramid pyramid_of(const Camera& camera, const Pose& world_from_camera, bool mirrored);

}  // namespace vestige::plan
