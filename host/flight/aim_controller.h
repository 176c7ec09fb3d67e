// The orientation of the lamp or the camera as a small quadratic programme (Kratky et al. 2020, eq. 16 to 18).
#pragma once

#include "vestige/vehicle.h"

namespace vestige::flight {

/// One angle over the horizon: it minimises the squared misses plus `kSmoothness` times the squared changes of step,
/// with limits on the angle and on each step. Solved by ADMM.
class AngleProgram {
 public:
  static constexpr int kSteps = 10;
  static constexpr double kSmoothness = 2;
  using Sequence = Eigen::Vector<double, kSteps>;

  AngleProgram(double limit_rad, double largest_step_rad);

  /// From `angle_rad`, which was reached by a step of `last_step_rad`.
  [[nodiscard]] Sequence solve(double angle_rad, double last_step_rad, const Sequence& wanted_rad) const;

 private:
  double limit_rad_, largest_step_rad_;
  Eigen::Matrix<double, kSteps, kSteps> inverse_;
};

class AimController {
 public:
  explicit AimController(const Aim& start);

  /// The aim for the next period, to keep `target_m` in line from the positions ahead.
  Aim step(const std::vector<Vector3>& prediction_m, const Vector3& target_m);

 private:
  AngleProgram yaw_, pitch_;
  Aim aim_, last_step_;
};

}  // namespace vestige::flight
