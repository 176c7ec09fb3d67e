#include "host/plan/viewing.h"

#include "kernels/runtime/eigen.h"

namespace vestige::plan {

Pose look_at(const Vector3& eye_m, const Vector3& aim_m) {
  const Vector3 forward = aim_m == eye_m ? Vector3::UnitX() : (aim_m - eye_m).normalized();
  // Near the vertical, "level" would spin the picture at every small move of the eye.
  const Vector3 up = std::abs(forward.z()) < 0.95 ? Vector3::UnitZ() : Vector3::UnitY();
  const Vector3 right = forward.cross(up).normalized();
  Pose pose = Pose::Identity();
  pose.linear() << right, forward.cross(right), forward;
  pose.translation() = eye_m;
  return pose;
}

std::optional<Vector2> project(const Camera& camera, const Vector3& point_m) {
  if (point_m.z() < 1e-3) return std::nullopt;
  return (camera.intrinsics() * point_m).hnormalized();
}

Vector3 normal_seen_from(const Surfel& surfel, const Vector3& eye_m) {
  return surfel.oriented || surfel.normal.dot(eye_m - surfel.position_m) >= 0 ? surfel.normal : -surfel.normal;
}

bool is_framed(const Camera& camera, const Pose& world_from_camera, const Surfel& surfel) {
  const Vector3 to_eye_m = world_from_camera.translation() - surfel.position_m;
  if (normal_seen_from(surfel, world_from_camera.translation()).dot(to_eye_m) < kLeastFacingCosine * to_eye_m.norm())
    return false;
  const auto pixel = project(camera, world_from_camera.linear().transpose() * -to_eye_m);
  return pixel && pixel->minCoeff() >= 0 && pixel->x() <= camera.width - 1 && pixel->y() <= camera.height - 1;
}

kernels::ViewPyramid pyramid_of(const Camera& camera, const Pose& world_from_camera, bool mirrored) {
  const auto axis = [&](int column) { return kernels::to_float3(world_from_camera.linear().col(column)); };
  const auto half_width = static_cast<float>(camera.horizontal_fov_rad / 2);
  const auto half_height = static_cast<float>(camera.vertical_fov_rad() / 2);
  return {kernels::to_float3(world_from_camera.translation()),
          axis(0),
          axis(1),
          axis(2),
          std::cos(half_width),
          std::sin(half_width),
          std::cos(half_height),
          std::sin(half_height),
          mirrored};
}

}  // namespace vestige::plan
