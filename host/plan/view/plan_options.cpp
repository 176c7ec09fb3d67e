#include "host/plan/view/plan_options.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/geometry/geodesy.h"
#include "vestige/error.h"

namespace vestige::pipeline {
namespace {

constexpr double kFarthestPlaceM = 1e8;

void require(bool holds, const char* message) {
  if (!holds) throw InputError(message);
}

void require_within(double value, double low, double high, std::string_view what) {
  if (!(value >= low && value <= high))
    throw InputError(fmt::format("{} must be from {:g} to {:g}, not {:g}", what, low, high, value));
}

void require_angle(double value_rad, double low_deg, double high_deg, std::string_view what) {
  require_within(degrees(value_rad), low_deg, high_deg, std::string(what) + ", in degrees,");
}

void check_target(const PhotoTarget& target) {
  constexpr double kLeastSideM = 0.01;
  const Box& box = target.box;
  require(box.center_m.norm() < kFarthestPlaceM && std::isfinite(box.yaw_rad) && box.size_m.allFinite(),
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
}

void check_fence(const Fence& fence) {
  require(fence.lowest_m <= fence.highest_m && fence.lowest_m < kFarthestPlaceM && fence.highest_m > -kFarthestPlaceM,
          "`fence` takes the lower height first");
  double twice_area_m2 = 0;
  for (std::size_t i = 2; i < fence.outline_m.size(); ++i) {
    const Vector2 a_m = fence.outline_m[i - 1] - fence.outline_m[0];
    const Vector2 b_m = fence.outline_m[i] - fence.outline_m[0];
    twice_area_m2 += std::abs(a_m.x() * b_m.y() - a_m.y() * b_m.x());
  }
  require(fence.outline_m.empty() || (twice_area_m2 > 0 && std::isfinite(twice_area_m2)),
          "`fence.outline_m` takes three or more corners that enclose an area");
}

void check_vehicle(const VehicleOptions& vehicle) {
  require_within(vehicle.radius_m, 0.02, 1.5, "`radius_m`");
  require_within(vehicle.margin_m, 0, 2.2 - vehicle.radius_m, "`margin_m`");
  require_within(vehicle.speed_mps, 0.01, 100, "`speed_mps`");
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

void check_plan_options(const ViewPlanOptions& options) {
  check_target(options.target);
  check_views(options.views);
  check_vehicle(options.vehicle);
  require(!options.views.in_2d || options.vehicle.fence.is_level(), "`in_2d` needs one `fence`");
  if (options.voxel_m) require_within(*options.voxel_m, 0.002, 1, "`voxel_m`");
  require_within(options.beam_gap_m, 0, 2, "`beam_gap_m`");
  require_within(options.vehicles, 1, 32, "`vehicles`");
  require(options.starts_m.size() <= 1 || std::ssize(options.starts_m) == options.vehicles,
          "give one `starts_m` for all drones, or one for each");
  require(std::ranges::all_of(options.starts_m, [](const Vector3& at_m) { return at_m.norm() < kFarthestPlaceM; }),
          "a `starts_m` is nowhere; give it in metres");
  require(options.vehicles == 1 || (!options.explores && options.obstacles.empty()),
          "several drones need a site that is known; leave out `explores` and `obstacles`");
  require_angle(options.sensor.horizontal_fov_rad, 30, 120, "`sensor.horizontal_fov_rad`");
  require_within(options.sensor.range_m, 4 * options.vehicle.radius_m + 1, 200, "`sensor.range_m`");
}

void check_lamp_options(const LampPlanOptions& options) {
  const ViewPlanOptions& scene = options.scene;
  check_plan_options(scene);
  require(scene.vehicles == 1 && !scene.explores && scene.obstacles.empty() && !scene.views.in_2d,
          "a lamp tour is for one camera drone, in a site that is known");
  require(!scene.vehicle.fence.is_level(), "a lamp needs room to climb; give `fence` two heights");
  const LightCap& cap = options.lamp.cap;
  require_within(cap.rows, 2, 25, "`rows`");
  if (cap.count) require_within(*cap.count, 4, 1000, "`cap.count`");
  for (const auto& [least_rad, most_rad] : {std::pair(cap.min_horizontal_rad, cap.max_horizontal_rad),
                                            std::pair(cap.min_vertical_rad, cap.max_vertical_rad)}) {
    const double least_deg = degrees(least_rad.value_or(-most_rad));
    require(least_deg >= -90.001 && degrees(most_rad) >= least_deg + 4.999 && degrees(most_rad) <= 90.001,
            "`max_horizontal_rad` and `max_vertical_rad` each take two angles from -90 to 90, the second at least 5 "
            "above the "
            "first");
  }
  if (options.lamp.distance_m) require_within(*options.lamp.distance_m, 0.1, 100, "`lamp.distance_m`");
  require(!options.camera_m || (*options.camera_m - scene.target.box.center_m).norm() <= 200,
          "`camera_m` is over 200 m from the target; give it in the site's frame");
}

void check_coverage_options(const ViewPlanOptions& scene, const ScanningOptions& options) {
  for (const int side : {options.camera.width, options.camera.height})
    require_within(side, 200, 4096, "each side of `scanning.camera`");
  require_angle(options.camera.horizontal_fov_rad, 30, 120, "`horizontal_fov_rad`");
  check_plan_options(scene);
  require(scene.vehicles == 1 && !scene.explores && scene.obstacles.empty() && !scene.vehicle.floor_m,
          "a model is flown by one drone, in a site that is known");
  if (options.distance_m)
    require_within(*options.distance_m, scene.vehicle.radius_m + scene.vehicle.margin_m, 100,
                   "`distance_m`, which must leave room for the drone,");
  if (options.detail_m) require_within(*options.detail_m, 0.001, 10, "`detail_m`");
  if (options.baseline_m) require_within(*options.baseline_m, 0.01, 10, "`baseline_m`");
  require_within(options.turns, 0.1, 100, "`turns`");
  require_within(options.orbit_radps, 0.01, 1, "`orbit_radps`");
  require_within(options.max_time_s, 1, 36'000, "`max_time_s`");
  require_within(options.rate_hz, 1, 10, "`rate_hz`");
  require_angle(options.pitch_rad, -60, 30, "`pitch_rad`");
}

void check_fly_options(const FlyOptions& options, bool has_lamp) {
  const std::size_t drones = has_lamp ? 2 : 1;
  const bool is_simulated = std::ranges::count(options.links, "sim") > 0;
  require(!options.links.empty() && options.links.size() <= (is_simulated ? 1 : drones),
          "give `links` sim, or one `links` for all the plan's drones, or one for each");
  require(options.starts.size() <= drones && options.systems.size() <= drones && options.laser_logs.size() <= drones,
          "`starts`, `systems` and `laser_logs` each take one for each drone of the plan, and no more");
  for (const int system : options.systems) require_within(system, 1, 254, "each of `systems`");
  if (options.fence) check_fence(*options.fence);
  if (options.origin) geometry::check_origin(*options.origin);
  require_within(100 * options.limits.least_battery, 0, 100, "`least_battery`");
  require_within(options.limits.settle_m, 0.01, 1, "`settle_m`");
  require_within(options.limits.wait_s, 1, 86'400, "`wait_s`");
  require_within(options.limits.linger_s, 0, 86'400, "`linger_s`");
  require_within(options.disturbances.gust_mps2, 0, 2, "`gust_mps2`");
  require_within(options.disturbances.pose_noise_m, 0, 0.5, "`pose_noise_m`");
  require_within(options.photo_width_px, 16, 8192, "`photo_width_px`");
  if (is_simulated)
    return require(options.camera.empty() && options.laser_logs.empty(),
                   "the simulator has its own camera and scanner");
  require(options.world.empty(), "`world` is for `links` sim");
  require(options.locate != Locate::gps || options.origin.has_value(), "`locate` gps needs the site's `origin`");
  require(options.locate != Locate::start ||
              (options.starts.size() == drones &&
               std::ranges::all_of(options.starts, [](const RoughPose& start) { return start.yaw_rad.has_value(); })),
          "`locate` start needs `starts`, with a yaw, for each drone, exactly as it stands");
}

}  // namespace vestige::pipeline
