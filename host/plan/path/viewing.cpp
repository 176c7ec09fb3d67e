#include "host/plan/path/viewing.h"

#include "kernels/runtime/eigen.h"

namespace vestige::plan {

namespace {

Pose pose_towards(const Vector3& eye_m, const Vector3& aim_m, double steepest_rise) {
  const Vector3 forward = aim_m == eye_m ? Vector3::UnitX() : (aim_m - eye_m).normalized();
  const Vector3 up = std::abs(forward.z()) < steepest_rise ? Vector3::UnitZ() : Vector3::UnitY();
  const Vector3 right = forward.cross(up).normalized();
  Pose pose = Pose::Identity();
  pose.linear() << right, forward.cross(right), forward;
  pose.translation() = eye_m;
  return pose;
}

}  // namespace

Pose level_pose(const Vector3& eye_m, const Vector3& aim_m) { return pose_towards(eye_m, aim_m, 1 - 1e-12); }
Pose look_at(const Vector3& eye_m, const Vector3& aim_m) { return pose_towards(eye_m, aim_m, 0.95); }

std::optional<Vector2> project(const Camera& camera, const Vector3& point_m) {
  if (point_m.z() < 1e-3) return std::nullopt;
  return (camera.intrinsics() * point_m).hnormalized();
}

Vector3 normal_seen_from(const Surfel& surfel, const Vector3& eye_m) {
  return surfel.oriented || surfel.normal.dot(eye_m - surfel.position_m) >= 0 ? surfel.normal : -surfel.normal;
}

Frustum::Frustum(const Camera& camera, const Pose& world_from_camera)
    : camera_from_world_(world_from_camera.linear().transpose()),
      eye_m_(world_from_camera.translation()),
      edge_slopes_(edge_slopes_of(camera)) {}

bool Frustum::frames(const Surfel& surfel) const {
  const Vector3 sight_m = surfel.position_m - eye_m_;
  const Vector3 ray_m = camera_from_world_ * sight_m;
  return (ray_m.head<2>().array().abs() <= edge_slopes_ * ray_m.z()).all() &&
         -normal_seen_from(surfel, eye_m_).dot(sight_m) >= kLeastFacingCosine * sight_m.norm();
}

Eigen::Array2d edge_slopes_of(const Camera& camera) {
  // Of its shape alone, so that a plan does not depend on the number of pixels.
  return Eigen::Array2d(1, static_cast<double>(camera.height) / camera.width) * std::tan(camera.horizontal_fov_rad / 2);
}

Camera counted_part_of(const ViewOptions& options) {
  Camera camera = options.camera;
  if (options.overlap > 0)
    camera.horizontal_fov_rad = 2 * std::atan((1 - options.overlap) * std::tan(camera.horizontal_fov_rad / 2));
  return camera;
}

double farthest_counted_m(const ViewOptions& options) {
  return std::min(options.max_distance_m, options.max_gsd_m * options.camera.focal_px());
}

bool meets_specification(const Surfel& surfel, const Pose& world_from_camera, const ViewOptions& options) {
  const Vector3 sight_m = surfel.position_m - world_from_camera.translation();
  if (sight_m.norm() > options.max_distance_m ||
      std::abs(surfel.normal.dot(sight_m)) < std::cos(options.max_incidence_rad) * sight_m.norm())
    return false;
  if (std::isinf(options.max_gsd_m)) return true;
  // The steps along the surface for one pixel right and one down. The longest in any direction is their spectral norm.
  const Eigen::Matrix<double, 3, 2> across_m =
      world_from_camera.linear().leftCols<2>() *
      (world_from_camera.linear().col(2).dot(sight_m) / options.camera.focal_px());
  const Eigen::Matrix<double, 3, 2> steps_m =
      across_m - sight_m * (surfel.normal.transpose() * across_m) / surfel.normal.dot(sight_m);
  const Eigen::Matrix2d squares_m2 = steps_m.transpose() * steps_m;
  return squares_m2.trace() / 2 + std::hypot((squares_m2(0, 0) - squares_m2(1, 1)) / 2, squares_m2(0, 1)) <=
         options.max_gsd_m * options.max_gsd_m;
}

std::array<double, 2> rise_limits(const ViewOptions& options) {
  const double half_rad = counted_part_of(options).vertical_fov_rad() / 2;
  return {std::sin(std::max((options.in_2d ? 0 : options.min_pitch_rad) - half_rad, radians(-90))),
          std::sin(std::min((options.in_2d ? 0 : options.max_pitch_rad) + half_rad, radians(90)))};
}

double useful_distance_m(const ViewOptions& options, double target_size_m) {
  constexpr double kFarthestM = 60;
  const Camera camera = counted_part_of(options);
  const double fov_rad =
      options.in_2d ? camera.horizontal_fov_rad : std::min(camera.horizontal_fov_rad, camera.vertical_fov_rad());
  const double whole_m = target_size_m / (2 * std::tan(options.score.wanted_fill * fov_rad / 2));
  return std::min(farthest_counted_m(options),
                  std::max(std::min(1.2 * whole_m, kFarthestM), 1.25 * options.min_distance_m + 2));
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
