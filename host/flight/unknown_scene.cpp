#include "host/flight/unknown_scene.h"

#include "host/base/require.h"
#include "host/flight/sortie.h"
#include "host/plan/coverage/scan_planner.h"
#include "host/plan/path/flight_plan.h"
#include "host/plan/view/plan_options.h"
#include "host/plan/view/planning_region.h"

namespace vestige::flight {
namespace {

Locate checked_locate(const UnknownSiteOptions& options, const FlightOptions& flight) {
  require(flight.starts.size() == 1, "a flight without a site needs one `starts`, where the drone is");
  const bool has_yaw = flight.starts.front().yaw_rad.has_value();
  const Locate locate = flight.locate.value_or(has_yaw ? Locate::start : Locate::gps);
  require(locate != Locate::laser, "`locate` laser needs a site; take start or gps");
  require(locate != Locate::slam || options.scanning, "`locate` slam is for a coverage flight");
  require(locate == Locate::gps || has_yaw,
          "`locate` start and slam need `starts.yaw_rad`, exactly as the drone stands");
  require(flight.avoids_obstacles && flight.radio == nullptr && flight.team_radios.empty() && !options.vehicle.floor_m,
          "a flight without a site is for one drone, with its `sensors`");
  check_flight_options(flight, false);
  return locate;
}

}  // namespace

UnknownScene::UnknownScene(const UnknownSiteOptions& site_options, const FlightOptions& flight, const Job& job)
    : origin_m(site_options.target.box.center_m), options(site_options), locate(checked_locate(site_options, flight)) {
  constexpr double kMostNodes = 4e6;
  if (flight.fence) options.vehicle.fence = plan::overridden(options.vehicle.fence, *flight.fence);
  start = flight.starts.front();
  PlanOptions planning{options.views, options.vehicle, {start.position_m}};
  plan::check_plan_options(options.target, planning);
  plan::check_exploration(planning, options.sensor);
  planning.starts_m = {start.position_m -= origin_m};
  planning.vehicle.fence = options.vehicle.fence = plan::moved_by(options.vehicle.fence, -origin_m);
  options.target.box.center_m.setZero();
  const Fence& fence = options.vehicle.fence;
  target = plan::shape_of(options.target, options.views.in_2d ? std::optional(fence.lowest_m) : std::nullopt);
  require(!target.surface.empty(), "the target has no surface at the camera's height");
  limits = {.camera = options.views.camera, .drone = plan::drone_of(options.vehicle), .fence = fence};
  if (options.scanning) {
    plan::check_scanning(*options.scanning, options.vehicle);
    planning.views.max_distance_m = planning.least_reach_m =
        2 * plan::scanning_distance_m(*options.scanning, plan::extent_of(target.box), limits.drone);
  }
  std::tie(region_m, voxel_m) = plan::unknown_region_about(target.box, planning, options.sensor.range_m);
  solid = site::model_about({}, target.shape, voxel_m, job.backend()).solid;
  // The drone flies in three dimensions, also where its plans keep to one height.
  VehicleOptions vehicle = options.vehicle;
  vehicle.fence.highest_m = INFINITY;
  airspace.emplace(plan::airspace_of(solid, voxel_m, region_m, vehicle, {kMostNodes}).field(),
                   limits.drone.planned_clearance_m(), fence);
  require(!target.contains(start.position_m, limits.drone.radius_m) && airspace->is_within_outline(start.position_m),
          "`starts` must lie outside the target, and inside `fence.outline_m`");
}

FlightSetup UnknownScene::setup_for(const FlightOptions& flight, bool is_simulated, const Job& job) const {
  const Locating locating{nullptr, locate == Locate::gps ? std::nullopt : std::optional(start), origin_m,
                          locate == Locate::slam};
  FlightSetup setup{limits, airspace.value(), {locating}, flight.limits, interrupts_of(flight, job), flight.on_news};
  setup.limits.may_arm = setup.limits.may_arm || is_simulated;
  setup.range_sensors = flight.range_sensors;
  // No survey vouches for what an explorer has not seen; and a camera that circles its target cannot look ahead.
  setup.creep_mps = options.scanning ? std::nullopt : std::optional(0.0);
  return setup;
}

}  // namespace vestige::flight
