// What the planners of a model's flight share.
#pragma once

#include "host/plan/path/airspace.h"
#include "host/plan/view/target.h"
#include "vestige/coverage.h"

namespace vestige::plan {

/// The options, with nothing left open.
struct ScanSetup {
  /// `target` has a surface.
  ScanSetup(const ScanningOptions& chosen, const Target& target, const Drone& drone);

  /// The cameras hang below the drone's centre, and turn only with it.
  [[nodiscard]] Pose left_camera_at(const Vector3& drone_m, double yaw_rad) const;
  [[nodiscard]] StereoRig rig() const;

  /// On the circle, with the angle counted from x.
  [[nodiscard]] Vector3 on_orbit_m(double angle_rad, double z_m) const;
  [[nodiscard]] std::array<int, 4> points_by_segment(const std::vector<SlamPoint>& points) const;

  /// Near enough to the target to belong to its model, rightly or not.
  [[nodiscard]] bool is_of_model(const SlamPoint& point) const;

  ScanningOptions options;
  Target volume;  ///< Only its box.
  double distance_m, detail_m, baseline_m, speed_mps = 0;
  Vector2 axis_m;
  double orbit_radius_m = 0;
  double low_m = 0, high_m = 0;  ///< Of the helix.
};

/// Throws InputError.
void check_scanning(const ScanningOptions& options, const VehicleOptions& vehicle);

/// The distance for a target of this size, if the options give none.
double scanning_distance_m(const ScanningOptions& options, const Bounds& target_m, const Drone& drone);

struct ScanPass {
  Path path_m;
  std::vector<double> yaws_rad;  ///< At each point.
  double speed_mps = 0;
  std::optional<int> segment;
  bool ends_at_rest = true;  ///< Otherwise the next is planned just before its end.
};

/// In the site's frame.
struct ScanProgress {
  SlamMap model;
  Vector3 position_m, velocity_mps;
  double yaw_rad = 0;
  PositionRule is_free{};  ///< Of what a sensor has found besides the airspace's obstacles.
};

class ScanPlanner {
 public:
  ScanPlanner() = default;
  ScanPlanner(const ScanPlanner&) = delete;
  ScanPlanner& operator=(const ScanPlanner&) = delete;
  virtual ~ScanPlanner() = default;

  /// Nothing when it is done.
  virtual std::optional<ScanPass> next(const ScanProgress& progress) = 0;
};

struct ScanStart {
  std::unique_ptr<ScanPlanner> planner;  ///< Null if it is refused.
  Vector3 position_m = Vector3::Zero();
  double yaw_rad = 0;
  std::string refusal;
};

}  // namespace vestige::plan
