#include "host/plan/view/plan_options.h"

#include <algorithm>

#include "host/base/require.h"
#include "host/plan/path/flight_plan.h"
#include "host/plan/path/viewing.h"

namespace vestige::plan {
namespace {

void check_target(const PhotoTarget& target) {
  constexpr double kLeastSideM = 0.01;
  const Box& box = target.box;
  require(box.center_m.norm() < kFarthestPositionM && std::isfinite(box.yaw_rad) && box.size_m.allFinite(),
          "the target is nowhere; give its place in metres");
  require(box.size_m.minCoeff() >= 0, "the target has a negative size; give a wall's bottom before its top");
  const bool has_size = target.kind == TargetKind::wall ? std::min(box.size_m.x(), box.size_m.z()) >= kLeastSideM
                                                        : (box.size_m.array() >= kLeastSideM).count() >= 2;
  require(has_size, "the target has no size; give it a width and a height of 0.01 m or more");
  require(box.size_m.maxCoeff() <= 500, "the target is over 500 m long; give it in metres");
}

void check_views(const ViewOptions& views) {
  require(std::min(views.camera.width, views.camera.height) >= 48, "the picture must have 48 pixels or more each way");
  require_within(degrees(views.camera.horizontal_fov_rad), 1, 150, "the field of view across, in degrees,");
  require_within(degrees(views.camera.vertical_fov_rad()), 1, 150, "the field of view upwards, in degrees,");
  require(views.min_distance_m >= 0 && views.min_distance_m < views.max_distance_m && views.min_distance_m <= 500,
          "`min_distance_m` must be from 0 to 500, and below the greatest distance");
  require_angle(views.min_pitch_rad, -90.001, 90.001, "the lowest `pitch_rad`");
  require_angle(views.max_pitch_rad, degrees(views.min_pitch_rad), 90.001, "the highest `pitch_rad`");
  require(!views.in_2d || (views.min_pitch_rad <= 0 && views.max_pitch_rad >= 0),
          "`in_2d` needs a `pitch_rad` that allows 0");
  require_within(views.score.wanted_fill, 0.01, 1, "`wanted_fill`");
  require_within(views.score.squareness, 0, 1, "`squareness`");
  for (const Utility& utility : {views.score.distortion, views.score.too_small, views.score.too_large}) {
    require(utility(0) >= 0 && utility(1) >= 0 && utility(0) + utility(1) > 0 && std::isfinite(utility(0) + utility(1)),
            "a utility must not be negative between 0 and 1, nor 0 throughout");
  }
  require_within(views.wanted_coverage, 0.01, 1, "`wanted_coverage`");
  require_within(views.least_gain, 1e-4, 1, "`least_gain`");
  require_within(views.max_views, 1, 1000, "`max_views`");
  require_within(views.particles, 2, 1000, "`particles`");
  require(views.max_gsd_m > 0, "`max_gsd_m` must be above 0");
  if (farthest_counted_m(views) <= views.min_distance_m)
    throw InputError(
        fmt::format("this camera meets `max_gsd_m` only within {:.2f} m, and `min_distance_m` keeps it {:g} m away",
                    farthest_counted_m(views), views.min_distance_m));
  require_within(views.overlap, 0, 0.9, "`overlap`, as a share,");
  require_angle(views.max_incidence_rad, 5, 90, "`max_incidence_rad`");
}

void check_vehicle(const VehicleOptions& vehicle) {
  require_within(vehicle.radius_m, 0.02, 1.5, "`radius_m`");
  require_within(vehicle.margin_m, 0, 2.2 - vehicle.radius_m, "`margin_m`");
  require_within(vehicle.speed_mps, 0.01, 100, "`speed_mps`");
  require_within(vehicle.battery_s / 60, 0.5, 1440, "`battery_s`, in minutes,");
  require_within(vehicle.turn_radius_m, 0.05, 20, "`turn_radius_m`");
  const Fence& fence = vehicle.fence;
  check_fence(fence);
  require(
      !vehicle.floor_m || (fence.is_level() && fence.lowest_m > *vehicle.floor_m && std::isfinite(*vehicle.floor_m)),
      "a ground robot needs one `fence`, its camera's, above `floor_m`");
  require(!vehicle.heading_rad || (fence.is_level() && std::isfinite(*vehicle.heading_rad)),
          "`heading_rad` needs one `fence`");
}

}  // namespace

void check_plan_options(const PhotoTarget& target, const PlanOptions& options) {
  check_target(target);
  check_views(options.views);
  check_vehicle(options.vehicle);
  require(!options.views.in_2d || options.vehicle.fence.is_level(), "`in_2d` needs one `fence`");
  require_within(options.beam_gap_m, 0, 2, "`beam_gap_m`");
  require_within(options.vehicles, 1, 32, "`vehicles`");
  require(options.starts_m.size() <= 1 || std::ssize(options.starts_m) == options.vehicles,
          "give one `starts_m` for all drones, or one for each");
  require(std::ranges::all_of(options.starts_m, [](const Vector3& at_m) { return at_m.norm() < kFarthestPositionM; }),
          "a `starts_m` is nowhere; give it in metres");
  require_within(options.least_reach_m, 0, 1000, "`least_reach_m`");
}

void check_exploration(const PlanOptions& options, const DepthSensorOptions& sensor) {
  require(options.vehicles == 1, "several drones need a site that is known; leave out `explores` and `obstacles`");
  require_angle(sensor.horizontal_fov_rad, 30, 120, "`sensor.horizontal_fov_rad`");
  require_within(sensor.range_m, 4 * options.vehicle.radius_m + 1, 200, "`sensor.range_m`");
}

}  // namespace vestige::plan
