#include "vestige/explorer.h"
#include "host/base/require.h"
#include "host/geometry/cloud.h"
#include "host/plan/view/next_best_view.h"

namespace vestige {

struct [[gnu::visibility("hidden")]] Explorer::State {
  Context context;
  Vector3 origin_m = Vector3::Zero();
  std::string refusal;
  std::optional<plan::NextBestViewPlanner> planner;
};

Explorer::Explorer(const Site& known, const PhotoTarget& target, const PlanOptions& options,
                   const DepthSensorOptions& sensor, const Context& context)
    : state_(std::make_shared<State>()) {
  const Job job(context);
  const ExplorationOptions exploration{.sensor = sensor, .knows_site = true};
  const plan::ViewPlanning planning(known, target, options, job, &exploration);
  state_->context = context;
  state_->refusal = planning.result.refusal;
  if (!state_->refusal.empty()) return;
  state_->origin_m = planning.model->origin_m();
  state_->planner.emplace(plan::exploration_in(planning, sensor), job.backend(), job.seed());
}

std::optional<ExplorerOrder> Explorer::next() {
  const Job job(state_->context);
  std::optional<plan::Order> order = state_->planner ? state_->planner->next() : std::nullopt;
  if (!order) return std::nullopt;
  ExplorerOrder moved{std::move(order->path_m), std::nullopt, order->look_at_m + state_->origin_m};
  for (Vector3& point_m : moved.path_m) point_m += state_->origin_m;
  if (order->photo) moved.world_from_photo = Eigen::Translation3d(state_->origin_m) * order->photo->pose();
  return moved;
}

void Explorer::observe(const DepthFrame& frame) {
  const Camera& camera = frame.camera;
  require(camera.width > 0 && camera.height > 0 &&
              std::ssize(frame.distances_m) == std::int64_t{camera.width} * camera.height,
          "a depth frame needs a distance for each pixel");
  require_angle(camera.horizontal_fov_rad, 1, 170, "a depth frame's field of view");
  require_within(frame.range_m, 0.01, 1000, "a depth frame's `range_m`");
  geometry::check_pose(frame.world_from_sensor);
  const Job job(state_->context);
  DepthFrame moved = frame;
  moved.world_from_sensor.pretranslate(-state_->origin_m);
  if (state_->planner) state_->planner->observe(moved);
}

std::string Explorer::trouble() const { return state_->planner ? state_->planner->trouble() : state_->refusal; }

}  // namespace vestige
