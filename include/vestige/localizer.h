// Monte Carlo localisation in a site, scan by scan.
#pragma once

#include "vestige/localize.h"
#include "vestige/site.h"

namespace [[gnu::visibility("default")]] vestige {

struct LocalizerOptions {
  std::optional<RoughPose> start;
  double odometry_error = 0.1;     ///< As a share of each move and turn.
  std::optional<double> height_m;  ///< The scanner stays at this z, as on a ground robot.
  bool is_inertial = false;        ///< The odometry has only an IMU and these very poses to go on, so it drifts fast.
};

/// It serves one thread at a time.
class Localizer {
 public:
  /// Throws InputError.
  Localizer(const Site& site, const LocalizerOptions& options, const Context& context);

  /// A global search takes far longer than tracking, so a caller with a deadline can forbid it.
  LocatedScan update(const LaserScan& scan, bool may_search = true);

  /// For a 3D lidar or a depth camera. The points are deskewed, and in the body's frame. The odometry may come from a
  /// LidarOdometry, and its frame need be level only to within 20 degrees.
  LocatedScan update(double time_s, const std::vector<Vector3>& points_m, const Pose& odometry_from_body,
                     bool may_search = true);

  /// If the GPU fails, the CPU takes over within the same call, and this says why. Otherwise it is empty.
  [[nodiscard]] std::string gpu_fault() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace vestige
