// Sampling MPC for one drone (Kratky et al. 2020, eq. 11 to 15).
#pragma once

#include "host/flight/vehicle.h"
#include "host/plan/airspace.h"
#include "host/plan/drone.h"
#include "kernels/backends/backend.h"

namespace vestige::flight {

constexpr double kControlPeriodS = 0.1;

/// What moves, and so is not in the distance field.
struct Hazards {
  std::optional<Vector3> other_drone_m;
  std::optional<kernels::ViewPyramid> view;
};

class Controller {
 public:
  /// Keeps references to `sampler` and `obstacles`, which hold the same field.
  Controller(kernels::RolloutSampler& sampler, const kernels::PackedField& obstacles, const plan::Drone& drone,
             std::uint64_t seed);

  /// From now on it follows `path_m`, and then hovers at its end.
  void follow(plan::Path path_m);

  /// The acceleration for the next period. The sequence that it starts has been checked against the hard constraints.
  /// If none is feasible, the drone brakes and holds; one that is already too near something backs away.
  Vector3 step(const VehicleState& state, const Hazards& hazards);

  [[nodiscard]] bool has_settled(const VehicleState& state, double tolerance_m) const;

 private:
  [[nodiscard]] Vector3 along_path(double distance_m) const;
  void update_reference(const Vector3& position_m);
  void update_problem(const VehicleState& state, const Hazards& hazards);
  void observe_disturbance(const Vector3& velocity_mps);
  void plan_braking(const Vector3& velocity_mps);

  kernels::RolloutSampler& sampler_;
  const kernels::PackedField& obstacles_;
  plan::Drone drone_;
  kernels::RolloutProblem problem_;
  kernels::RolloutResult result_;
  std::vector<kernels::Float3> reference_m_, controls_mps2_;
  plan::Path path_m_;
  double progress_m_ = 0;
  std::optional<Vector3> last_velocity_mps_;
  Vector3 disturbance_mps2_ = Vector3::Zero();
};

}  // namespace vestige::flight
