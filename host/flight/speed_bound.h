// The speed from which a drone that stops hearing us still comes to rest in free space.
#pragma once

#include "host/flight/hazards.h"
#include "host/plan/path/airspace.h"
#include "vestige/vehicle.h"

namespace vestige::flight {

/// How far a vehicle goes that flies on for `lag_s`, and then brakes; and the inverse.
inline double stopping_run_m(double speed_mps, double lag_s, double braking_mps2) {
  return speed_mps * (lag_s + speed_mps / (2 * braking_mps2));
}
inline double stoppable_speed_mps(double run_m, double lag_s, double braking_mps2) {
  const double lag_mps = braking_mps2 * lag_s;
  return std::sqrt(lag_mps * lag_mps + 2 * braking_mps2 * run_m) - lag_mps;
}

class SpeedBound {
 public:
  /// Keeps references to `obstacles` and `fence`.
  SpeedBound(const kernels::PackedField& obstacles, const Fence& fence, const Drone& drone,
             const VehicleLimits& limits);

  /// Its blind run and its braking, straight along `direction`, end within the margin. `direction` has
  /// length 1.
  [[nodiscard]] double speed_mps(const Vector3& from_m, const Vector3& direction,
                                 const MovingHazards& hazards = {}) const;

 private:
  const kernels::PackedField& obstacles_;
  const Fence& fence_;
  Drone drone_;
  double blind_s_, braking_mps2_;
};

/// Plans go right up to the fence, and a hovering drone wanders.
constexpr double kFenceSlackM = 0.3;

}  // namespace vestige::flight
