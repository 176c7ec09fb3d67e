#include "host/rti/logged_poses.h"

#include <numeric>

namespace vestige::rti {

NearLamps near_lamps_of(const LampLog& log, const std::vector<std::size_t>& numbers, ImageShape shape,
                        const Crop& crop) {
  const Eigen::Matrix3d to_lights = lights_from_world(log.world_from_camera);
  const Vector3 camera_m = log.world_from_camera.translation();
  const Camera camera{shape.width, shape.height, log.horizontal_fov_rad};
  NearLamps near{.ray_from_pixel = lights_from_world(Pose::Identity()) * camera.intrinsics().inverse() *
                                   scaling(Vector2(crop.x, crop.y)),
                 .center_m = to_lights * (log.target_m - camera_m),
                 .normal = to_lights * log.target_normal};
  for (const std::size_t i : numbers) {
    near.positions_m.emplace_back(to_lights * (log.photos[i].lamp_m - camera_m));
    near.powers.push_back(log.photos[i].power);
  }
  return near;
}

Homography plane_homography(const LampLog& log, ImageShape shape, const Pose& world_from_first,
                            const Pose& world_from_other) {
  const Pose other_from_first = world_from_other.inverse() * world_from_first;
  const Vector3 inverse_depth = world_from_first.linear().transpose() * log.target_normal /
                                log.target_normal.dot(log.target_m - world_from_first.translation());
  const Eigen::Matrix3d intrinsics = Camera{shape.width, shape.height, log.horizontal_fov_rad}.intrinsics();
  return intrinsics * (other_from_first.linear() + other_from_first.translation() * inverse_depth.transpose()) *
         intrinsics.inverse();
}

std::vector<Homography> pose_guesses(const LampLog& log, const std::vector<std::size_t>& numbers, ImageShape shape) {
  std::vector<Homography> guesses;
  for (const std::size_t i : numbers) {
    const std::optional<Pose>& first = log.photos[numbers.front()].world_from_camera;
    const std::optional<Pose>& own = log.photos[i].world_from_camera;
    if (!first || !own || !guesses.emplace_back(plane_homography(log, shape, *first, *own)).allFinite()) return {};
  }
  return guesses;
}

Crop crop_to(const std::vector<Surfel>& surface, const LampLog& log, ImageShape shape) {
  using Box2 = Eigen::AlignedBox2d;
  constexpr double kSmallestPx = 32;
  const double margin_px = 0.04 * shape.width;
  const Eigen::Matrix3d intrinsics = Camera{shape.width, shape.height, log.horizontal_fov_rad}.intrinsics();
  const Box2 whole(Vector2::Zero(), Vector2(shape.width - 1, shape.height - 1));
  Box2 target;
  const Pose camera_from_world = log.world_from_camera.inverse();
  for (const Surfel& surfel : surface) {
    const Vector3 pixel = intrinsics * (camera_from_world * surfel.position_m);
    if (pixel.z() > 0) target.extend(Vector2(pixel.hnormalized()));
  }
  Box2 kept = whole.intersection({target.min().array() - margin_px, target.max().array() + margin_px});
  std::vector<std::size_t> all(log.photos.size());
  std::iota(all.begin(), all.end(), 0);
  for (const Homography& photo_from_first : pose_guesses(log, all, shape)) {
    const auto corner = [&](Box2::CornerType which) { return apply(photo_from_first.inverse(), whole.corner(which)); };
    kept.clamp({corner(Box2::BottomLeft).cwiseMax(Vector2(corner(Box2::TopLeft).x(), corner(Box2::BottomRight).y())),
                corner(Box2::TopRight).cwiseMin(Vector2(corner(Box2::BottomRight).x(), corner(Box2::TopLeft).y()))});
  }
  if (!(kept.sizes().minCoeff() >= kSmallestPx)) kept = whole;
  const Eigen::Vector2i first = kept.min().array().ceil().cast<int>();
  const Eigen::Vector2i size = kept.max().cast<int>() - first + Eigen::Vector2i::Ones();
  return {first.x(), first.y(), size.x(), size.y()};
}

}  // namespace vestige::rti
