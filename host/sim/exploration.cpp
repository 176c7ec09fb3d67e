#include "host/sim/exploration.h"

#include "kernels/runtime/parallel.h"

namespace vestige::sim {

map::DepthFrame sense_depth(const geometry::World& world, const DepthSensorOptions& sensor,
                            const Pose& world_from_sensor) {
  map::DepthFrame frame{{160, 120, sensor.horizontal_fov_rad}, world_from_sensor, sensor.range_m};
  const int width = frame.camera.width;
  frame.distances_m.resize(static_cast<std::size_t>(width) * frame.camera.height);
  const Eigen::Matrix3d direction_from_pixel = world_from_sensor.linear() * frame.camera.intrinsics().inverse();
  kernels::parallel_each(frame.camera.height, [&](std::size_t y) {
    for (int x = 0; x < width; ++x) {
      const Vector3 direction = (direction_from_pixel * Vector3(x, static_cast<double>(y), 1)).normalized();
      frame.distances_m[y * width + x] =
          static_cast<float>(world.range_m(world_from_sensor.translation(), direction, sensor.range_m));
    }
  });
  return frame;
}

ExpeditionLog run_expedition(plan::Explorer& explorer, const geometry::World& world, const DepthSensorOptions& sensor) {
  ExpeditionLog log;
  while (const std::optional<plan::Order> order = explorer.next()) {
    log.track_m.insert(log.track_m.end(), order->path_m.begin() + (log.track_m.empty() ? 0 : 1), order->path_m.end());
    if (order->photo) log.photos.push_back(*order->photo);
    explorer.observe(sense_depth(world, sensor, plan::level_pose(log.track_m.back(), order->look_at_m)));
  }
  return log;
}

}  // namespace vestige::sim
