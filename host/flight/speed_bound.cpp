#include "host/flight/speed_bound.h"

#include <algorithm>

#include "kernels/runtime/eigen.h"

namespace vestige::flight {

SpeedBound::SpeedBound(const kernels::PackedField& obstacles, const Fence& fence, const Drone& drone,
                       const VehicleLimits& limits)
    : obstacles_(obstacles),
      fence_(fence),
      drone_(drone),
      blind_s_(limits.blind_s),
      braking_mps2_(std::min(limits.braking_mps2, drone.acceleration_mps2)) {}

double SpeedBound::speed_mps(const Vector3& from_m, const Vector3& direction, const MovingHazards& hazards) const {
  const std::optional<Vector3>& other_drone_m = hazards.other_drone_m;
  constexpr double kStepM = 0.03;
  constexpr double kShortestRunM = 0.05;  // Or a drone that is too near something could never leave.
  // The rest of the margin is for the drone's own error, which grows while it is blind.
  const double clearance_m = (drone_.least_clearance_m() + drone_.planned_clearance_m()) / 2;
  const auto rooms_m = [&](const Vector3& at_m) {
    return Eigen::Array4d(
        std::min<double>(obstacles_.distance_m(kernels::to_float3(at_m)), hazards.standing_m(at_m)) - clearance_m,
        other_drone_m ? plan::separation_m(at_m, *other_drone_m, drone_) - drone_.least_separation_m() : INFINITY,
        std::min(at_m.z() - fence_.lowest_m, fence_.highest_m - at_m.z()) + kFenceSlackM,
        fence_.outline_m.empty() ? INFINITY : plan::depth_within_m(fence_.outline_m, at_m.head<2>()) + kFenceSlackM);
  };
  // Where it is too near already, it may go on as long as it gets no nearer.
  const Eigen::Array4d floors_m = (rooms_m(from_m) - kStepM / 2).min(0);
  const double longest_m = stopping_run_m(drone_.speed_mps, blind_s_, braking_mps2_);
  double run_m = 0;
  for (double next_m = 0; run_m < longest_m;) {
    const double room_m = (rooms_m(from_m + direction * next_m) - floors_m).minCoeff();
    if (room_m < 0) break;
    run_m = next_m + room_m;
    next_m += std::clamp(room_m, kStepM, std::max(longest_m, kStepM));
  }
  return stoppable_speed_mps(std::max(run_m, kShortestRunM), blind_s_, braking_mps2_);
}

}  // namespace vestige::flight
