#include "host/sim/exploration.h"

#include "host/plan/path/flight_plan.h"
#include "host/plan/view/judge_plan.h"
#include "kernels/runtime/parallel.h"

namespace vestige {
namespace sim {

DepthFrame sense_depth(const geometry::World& world, const DepthSensorOptions& sensor, const Pose& world_from_sensor) {
  DepthFrame frame{{160, 120, sensor.horizontal_fov_rad}, world_from_sensor, sensor.range_m};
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

ExplorationLog run_exploration(plan::NextBestViewPlanner& explorer, const geometry::World& world,
                               const DepthSensorOptions& sensor) {
  ExplorationLog log;
  while (const std::optional<plan::Order> order = explorer.next()) {
    log.trajectory_m.insert(log.trajectory_m.end(), order->path_m.begin() + (log.trajectory_m.empty() ? 0 : 1),
                            order->path_m.end());
    if (order->photo) log.photos.push_back(*order->photo);
    explorer.observe(sense_depth(world, sensor, plan::level_pose(log.trajectory_m.back(), order->look_at_m)));
  }
  return log;
}

void explore(plan::ViewPlanning& planning, const DepthSensorOptions& sensor, const Job& job) {
  ViewPlan& result = planning.result;
  // A search for what cannot be seen at all would be long, and the true scene tells at once.
  if (result.refusal.empty() &&
      !plan::ViewSearch(planning.target.sample(200), planning.scene(), planning.options.views, planning.seed)
           .points()
           .empty()) {
    job.start("explore (simulated)");
    plan::NextBestViewPlanner explorer(plan::exploration_in(planning, sensor), planning.backend, planning.seed);
    ExplorationLog log = run_exploration(explorer, *planning.world, sensor);
    planning.views = std::move(log.photos);
    plan::Start start = planning.starts.front();
    if (log.trajectory_m.back() != start.position_m) start.ground_m.reset();
    planning.sorties = {{.cameras = {planning.from_pad(plan::route_along(log.trajectory_m, planning.views), start)}}};
    result.views.resize(planning.views.size());
    result.goal_changes = explorer.goal_changes();
    result.replans = explorer.replans();
    if (!explorer.trouble().empty()) result.shortfalls.push_back(explorer.trouble());
  }
  plan::finish_plan(planning, job);
}

}  // namespace sim

ViewPlan simulate_exploration(const Site& site, const PhotoTarget& target, const PlanOptions& options,
                              const ExplorationOptions& exploration, const Context& context) {
  const Job job(context);
  plan::ViewPlanning planning(site, target, options, job, &exploration);
  sim::explore(planning, exploration.sensor, job);
  return std::move(planning.result);
}

}  // namespace vestige
