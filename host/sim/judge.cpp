#include "host/sim/judge.h"

#include <algorithm>

#include "host/rti/normals.h"

namespace vestige::sim {

double true_coverage(const geometry::World& world, const plan::Target& target, const ViewOptions& options,
                     const std::vector<Pose>& world_from_cameras) {
  plan::Shown covered(target.surface.size());
  for (const Pose& pose : world_from_cameras)
    plan::unite(covered, plan::points_shown(target.surface, pose, options, plan::visibility_in(world)));
  return plan::share_of(covered);
}

std::optional<NormalErrorReport> normal_error(const geometry::World& world, const plan::Target& target,
                                              const Image& normal_map, const Pose& world_from_camera,
                                              const Eigen::Matrix3d& ray_from_pixel) {
  const Eigen::Matrix3d to_lights = lights_from_world(world_from_camera);
  const auto angle_rad = [](const Vector3& a, const Vector3& b) { return std::atan2(a.cross(b).norm(), a.dot(b)); };
  std::vector<double> errors_rad;
  std::vector<Vector3> true_normals;
  Vector3 mean_normal = Vector3::Zero();
  for (int y = 0; y < normal_map.shape.height; ++y) {
    for (int x = 0; x < normal_map.shape.width; ++x) {
      const Vector3 direction = (world_from_camera.linear() * ray_from_pixel * Vector3(x, y, 1)).normalized();
      const auto hit = world.trace(world_from_camera.translation(), direction);
      if (!hit || !target.contains(hit->position_m)) continue;
      mean_normal += true_normals.emplace_back(to_lights * hit->normal);
      errors_rad.push_back(angle_rad(true_normals.back(), rti::normal_at(normal_map, x, y)));
    }
  }
  if (errors_rad.empty()) return std::nullopt;
  NormalErrorReport error;
  const auto count = static_cast<double>(errors_rad.size());
  for (std::size_t i = 0; i < errors_rad.size(); ++i) {
    error.mean_rad += errors_rad[i] / count;
    error.flat_mean_rad += angle_rad(true_normals[i], mean_normal) / count;
  }
  std::ranges::nth_element(errors_rad, errors_rad.begin() + std::ssize(errors_rad) / 2);
  error.median_rad = errors_rad[errors_rad.size() / 2];
  return error;
}

}  // namespace vestige::sim
