#include <fmt/core.h>

#include <algorithm>

#include "host/jobs/plan_site.h"
#include "vestige/error.h"

namespace vestige::jobs {
namespace {

constexpr double kFarthestPlaceM = 1e8;

void require(bool holds, const char* message) {
  if (!holds) throw InputError(message);
}

void require_within(double value, double low, double high, std::string_view what) {
  if (!(value >= low && value <= high))
    throw InputError(fmt::format("{} must be from {:g} to {:g}, not {:g}", what, low, high, value));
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
          "--distance-m takes a least distance from 0 to 500, and then a greater one");
  require_within(degrees(views.min_pitch_rad), -90.001, 90.001, "the lowest --pitch-deg");
  require_within(degrees(views.max_pitch_rad), degrees(views.min_pitch_rad), 90.001, "the highest --pitch-deg");
  require(!views.in_2d || (views.min_pitch_rad <= 0 && views.max_pitch_rad >= 0),
          "--2d needs a --pitch-deg that allows 0");
  require_within(views.score.wanted_fill, 0.01, 1, "--beta");
  require_within(views.score.squareness, 0, 1, "--squareness");
  for (const Utility& utility : {views.score.distortion, views.score.too_small, views.score.too_large}) {
    require(utility(0) >= 0 && utility(1) >= 0 && utility(0) + utility(1) > 0 && std::isfinite(utility(0) + utility(1)),
            "a utility must not be negative between 0 and 1, nor 0 throughout");
  }
  require_within(views.wanted_coverage, 0.01, 1, "--coverage");
  require_within(views.least_gain, 1e-4, 1, "--least-gain");
  require_within(views.max_views, 1, 1000, "--max-views");
  require_within(views.particles, 2, 1000, "--particles");
}

void check_vehicle(const VehicleOptions& vehicle) {
  require_within(vehicle.radius_m, 0.02, 1.5, "--radius-m");
  require_within(vehicle.margin_m, 0, 2.2 - vehicle.radius_m, "--margin-m");
  require_within(vehicle.speed_mps, 0.01, 100, "--speed-mps");
  require_within(vehicle.turn_radius_m, 0.05, 20, "--turn-radius-m");
  const Fence& fence = vehicle.fence;
  require(fence.lowest_m <= fence.highest_m && fence.lowest_m < kFarthestPlaceM && fence.highest_m > -kFarthestPlaceM,
          "--height-m takes the lower height first");
  double twice_area_m2 = 0;
  for (std::size_t i = 2; i < fence.outline_m.size(); ++i) {
    const Vector2 a_m = fence.outline_m[i - 1] - fence.outline_m[0];
    const Vector2 b_m = fence.outline_m[i] - fence.outline_m[0];
    twice_area_m2 += std::abs(a_m.x() * b_m.y() - a_m.y() * b_m.x());
  }
  require(fence.outline_m.empty() || (twice_area_m2 > 0 && std::isfinite(twice_area_m2)),
          "--geofence takes three or more corners that enclose an area");
  require(
      !vehicle.floor_m || (fence.is_level() && fence.lowest_m > *vehicle.floor_m && std::isfinite(*vehicle.floor_m)),
      "a ground robot needs one --height-m, its camera's, above --floor-m");
  require(!vehicle.heading_rad || (fence.is_level() && std::isfinite(*vehicle.heading_rad)),
          "--heading-deg needs one --height-m");
}

}  // namespace

void check_plan_options(const ViewPlanOptions& options) {
  check_target(options.target);
  check_views(options.views);
  check_vehicle(options.vehicle);
  require(!options.views.in_2d || options.vehicle.fence.is_level(), "--2d needs one --height-m");
  if (options.voxel_m) require_within(*options.voxel_m, 0.002, 1, "--voxel-m");
  require_within(options.beam_gap_m, 0, 2, "--beam-gap-m");
  require_within(options.vehicles, 1, 32, "--drones");
  require(options.starts_m.size() <= 1 || std::ssize(options.starts_m) == options.vehicles,
          "give one --start for all drones, or one for each");
  require(std::ranges::all_of(options.starts_m, [](const Vector3& at_m) { return at_m.norm() < kFarthestPlaceM; }),
          "a --start is nowhere; give it in metres");
  require(options.vehicles == 1 || (!options.explores && options.obstacles.empty()),
          "several drones need a site that is known; leave out --explore and --obstacles");
  require_within(degrees(options.sensor.horizontal_fov_rad), 30, 120, "--depth-fov-deg");
  require_within(options.sensor.range_m, 4 * options.vehicle.radius_m + 1, 200, "--depth-range-m");
}

}  // namespace vestige::jobs
