#include "host/plan/coverage/scan_planner.h"

#include "host/base/require.h"
#include "host/plan/path/flight_plan.h"

namespace vestige::plan {

void check_scanning(const ScanningOptions& options, const VehicleOptions& vehicle) {
  for (const int side : {options.camera.width, options.camera.height})
    require_within(side, 200, 4096, "each side of `scanning.camera`");
  require_angle(options.camera.horizontal_fov_rad, 30, 120, "`horizontal_fov_rad`");
  if (options.distance_m)
    require_within(*options.distance_m, vehicle.radius_m + vehicle.margin_m, 100,
                   "`distance_m`, which must leave room for the drone,");
  if (options.detail_m) require_within(*options.detail_m, 0.001, 10, "`detail_m`");
  if (options.baseline_m) require_within(*options.baseline_m, 0.01, 10, "`baseline_m`");
  require_within(options.turns, 0.1, 100, "`turns`");
  require_within(options.orbit_radps, 0.01, 1, "`orbit_radps`");
  require_within(options.max_time_s, 1, 36'000, "`max_time_s`");
  require_within(options.rate_hz, 1, 10, "`rate_hz`");
  require_angle(options.pitch_rad, -60, 30, "`pitch_rad`");
}

double scanning_distance_m(const ScanningOptions& options, const Bounds& target_m, const Drone& drone) {
  // The paper's cylinder, 4.1 m across its box, is flown at 1 m.
  const double by_size_m = std::round(target_m.diagonal().norm() / 4.2 * 10) / 10;
  return options.distance_m.value_or(std::max({1.0, by_size_m, drone.planned_clearance_m() + 0.3}));
}

ScanSetup::ScanSetup(const ScanningOptions& chosen, const Target& target, const Drone& drone)
    : options(chosen),
      volume{target.box},
      distance_m(scanning_distance_m(chosen, extent_of(target.surface), drone)),
      detail_m(chosen.detail_m.value_or(0.03 * distance_m)),
      baseline_m(chosen.baseline_m.value_or(0.12 * distance_m)),
      axis_m(extent_of(target.surface).center().head<2>()) {
  constexpr double kLongestStepShare = 0.25;  // Of the distance, from one image to the next.
  for (const Surfel& surfel : target.surface)
    orbit_radius_m = std::max(orbit_radius_m, (surfel.position_m.head<2>() - axis_m).norm() + distance_m);
  speed_mps = std::min({options.orbit_radps * orbit_radius_m, kCruiseShare * drone.speed_mps,
                        kLongestStepShare * distance_m * options.rate_hz});
  const Bounds extent_m = extent_of(target.surface);
  // A camera that looks down sees nothing of a low target from beside it.
  const double lowest_m = extent_m.min().z() + std::max(0.0, -std::tan(options.pitch_rad)) * distance_m * 1.7;
  low_m = std::max(lowest_m, extent_m.min().z() + std::min(extent_m.sizes().z() / 2, 1.5 * distance_m));
  high_m = std::max(extent_m.max().z(), low_m + distance_m / 2);
}

Pose ScanSetup::left_camera_at(const Vector3& drone_m, double yaw_rad) const {
  constexpr double kBelowM = 0.1;
  const Vector3 eye_m = drone_m - Vector3(0, 0, kBelowM);
  const Vector3 ahead(std::cos(yaw_rad), std::sin(yaw_rad), std::tan(options.pitch_rad));
  return level_pose(eye_m, eye_m + ahead) * Eigen::Translation3d(-baseline_m / 2, 0, 0);
}

StereoRig ScanSetup::rig() const {
  const Eigen::Matrix3d intrinsics = options.camera.intrinsics();
  const Lens lens{options.camera.width, options.camera.height, intrinsics.diagonal().head<2>(),
                  intrinsics.topRightCorner<2, 1>()};
  return {lens, lens, Pose(Eigen::Translation3d(-baseline_m, 0, 0))};
}

Vector3 ScanSetup::on_orbit_m(double angle_rad, double z_m) const {
  return {axis_m.x() + orbit_radius_m * std::cos(angle_rad), axis_m.y() + orbit_radius_m * std::sin(angle_rad), z_m};
}

bool ScanSetup::is_of_model(const SlamPoint& point) const {
  return point.is_confirmed && volume.contains(point.position_m, 0.3 * distance_m);
}

std::array<int, 4> ScanSetup::points_by_segment(const std::vector<SlamPoint>& points) const {
  std::array<int, 4> counts{};
  for (const SlamPoint& point : points) {
    const Vector2 offset_m = point.position_m.head<2>() - axis_m;
    if (is_of_model(point)) ++counts[offset_m.y() >= 0 ? (offset_m.x() < 0 ? 0 : 1) : (offset_m.x() < 0 ? 3 : 2)];
  }
  return counts;
}

}  // namespace vestige::plan
