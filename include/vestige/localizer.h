// Monte Carlo localisation of a 2D laser scanner in a site, scan by scan.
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

  /// If the GPU fails, the CPU takes over within the same call, and this says why. Otherwise it is empty.
  [[nodiscard]] std::string gpu_fault() const;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace vestige
