#include "vestige/controller.h"
#include "host/base/require.h"
#include "host/flight/flight_scene.h"
#include "host/flight/mppi_controller.h"
#include "host/geometry/cloud.h"
#include "host/plan/path/viewing.h"
#include "kernels/backends/failover.h"

namespace vestige {

struct [[gnu::visibility("hidden")]] Controller::State {
  State(const Vector3& model_origin_m, const kernels::DistanceField& field, const Drone& drone, const Job& job)
      : context(job.context()),
        origin_m(model_origin_m),
        reach_m(flight::reach_of_plans_m(drone)),
        obstacles(field),
        sampler(job.backend(), field),
        controller(sampler, obstacles, drone, {}, job.seed()) {}

  Context context;
  Vector3 origin_m;
  double reach_m;
  kernels::PackedField obstacles;
  kernels::FailoverSampler sampler;
  flight::MppiController controller;
  bool has_path = false;
};

Controller::Controller(const Site& site, const Drone& drone, const ControllerOptions& options, const Context& context) {
  constexpr double kRoomM = 6;
  flight::check_drone(drone);
  require_within(options.beam_gap_m, 0, 20, "`beam_gap_m`");
  const Bounds near_m = options.region_m.value_or(site.geometry().bounds_m);
  require(!near_m.isEmpty() && near_m.diagonal().norm() <= 2000, "the controller needs a `region_m` of at most 2 km");
  const Job job(context);
  const site::Model model = flight::model_near(site, near_m, site.geometry().voxel_m, {}, job);
  const Bounds region_m =
      options.region_m.value_or(geometry::grown(model->bounds_m.translated(model->origin_m()), kRoomM));
  require(
      options.assumes_free || site.kind() == SiteKind::mesh || model->knows_free_space,
      "the site does not tell free space from unseen; give `assumes_free` if you know that all which looks empty is");
  const auto unseen =
      options.assumes_free
          ? std::nullopt
          : site::unseen_space_of(site.geometry(), *model, region_m.translated(-model->origin_m()), options.beam_gap_m);
  const plan::Airspace airspace = flight::airspace_in(*model, region_m, drone, {}, unseen ? &*unseen : nullptr);
  state_ = std::make_shared<State>(model->origin_m(), airspace.field(), drone, job);
}

void Controller::follow(const std::vector<Vector3>& path_m, double speed_mps) {
  require(!path_m.empty() &&
              std::ranges::all_of(path_m, [](const Vector3& at_m) { return at_m.norm() < kFarthestPositionM; }) &&
              speed_mps > 0,
          "a path needs one or more positions in metres, and a speed above 0");
  plan::Path local_m = path_m;
  for (Vector3& point_m : local_m) point_m -= state_->origin_m;
  state_->controller.follow(std::move(local_m), speed_mps);
  state_->has_path = true;
}

std::string Controller::gpu_fault() const { return state_->sampler.gpu_fault(); }

Motion Controller::step(const Motion& state, const Hazards& hazards) {
  require(state.position_m.allFinite() && state.velocity_mps.allFinite() &&
              hazards.other_drone_m.value_or(Vector3::Zero()).allFinite(),
          "the drones' positions and velocities must be finite");
  if (!state_->has_path) follow({state.position_m});
  const Job job(state_->context, Job::kToItsEnd);
  const Vector3& origin_m = state_->origin_m;
  flight::MovingHazards moving;
  if (hazards.other_drone_m) moving.other_drone_m = *hazards.other_drone_m - origin_m;
  if (const auto& view = hazards.view) {
    geometry::check_pose(view->world_from_camera);
    moving.view = plan::pyramid_of(view->camera, Eigen::Translation3d(-origin_m) * view->world_from_camera,
                                   view->with_mirror_image);
  }
  for (MovingObstacle mover : hazards.movers) {
    require((mover.position_m + mover.velocity_mps).allFinite() && mover.radius_m >= 0 && mover.half_height_m >= 0,
            "a mover must be finite, and have a size of 0 or more");
    mover.position_m -= origin_m;
    moving.movers.push_back(mover);
  }
  if (hazards.live_map != nullptr) {
    const Vector3 half_m = Vector3::Constant(state_->reach_m);
    moving.surroundings = std::make_shared<flight::Surroundings>(
        flight::Surroundings{.box = flight::window_of(*hazards.live_map)
                                        .copy_of({state.position_m - half_m, state.position_m + half_m}, origin_m)});
  }
  Motion next = state_->controller.step(state.position_m - origin_m, state.velocity_mps, moving);
  next.position_m += origin_m;
  return next;
}

}  // namespace vestige
