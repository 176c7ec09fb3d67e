// The speed from which a drone that stops hearing us still comes to rest in free space.
#pragma once

#include "host/plan/path/airspace.h"
#include "vestige/vehicle.h"

namespace vestige::flight {

class SpeedBound {
 public:
  /// Keeps references to `obstacles` and `fence`.
  SpeedBound(const kernels::PackedField& obstacles, const Fence& fence, const Drone& drone,
             const VehicleLimits& limits);

  /// Its blind run and its braking, straight along `direction`, end within the margin. `direction` has
  /// length 1.
  [[nodiscard]] double speed_mps(const Vector3& from_m, const Vector3& direction,
                                 const std::optional<Vector3>& other_drone_m = {}) const;

 private:
  const kernels::PackedField& obstacles_;
  const Fence& fence_;
  Drone drone_;
  double blind_s_, braking_mps2_;
};

/// Plans go right up to the fence, and a hovering drone wanders.
constexpr double kFenceSlackM = 0.3;

}  // namespace vestige::flight
