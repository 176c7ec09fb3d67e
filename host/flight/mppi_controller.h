// Sampling MPC (MPPI) for one drone's position (Kratky et al. 2020, eq. 11 to 15).
#pragma once

#include "host/flight/path_follower.h"
#include "kernels/backends/backend.h"

namespace vestige::flight {

struct ControllerEffort {
  int samples = 512;
  int steps = 0;  ///< 0 takes enough to stop from full speed, with time to spare.
};

/// It plans for a point mass, which the vehicle's own controller follows. The point waits for a vehicle that lags
/// or drifts, and is moved only if the straight way back to it would not be clear.
class MppiController final : public PathFollower {
 public:
  /// Keeps references to `sampler` and `obstacles`, which hold the same field.
  MppiController(kernels::RolloutSampler& sampler, const kernels::PackedField& obstacles, const Drone& drone,
                 const ControllerEffort& effort, std::uint64_t seed);

  /// The motion for the next period. The sequence that it starts has been checked against the hard constraints. If none
  /// is feasible, the drone brakes and holds; one that is already too near something backs away. Without movers, only
  /// the first call allocates.
  Motion step(const Vector3& position_m, const Vector3& velocity_mps, const MovingHazards& hazards);

 private:
  [[nodiscard]] Motion leashed(const Motion& vehicle) const;
  void keep_bound(const Motion& start, const MovingHazards& hazards);
  void update_reference(const Vector3& position_m, double pace);
  void update_problem(const Motion& start, const MovingHazards& hazards);
  void update_movers(const Vector3& position_m, const MovingHazards& hazards);
  void plan_change(const Vector3& from_mps, const Vector3& to_mps);
  void try_escapes(const Vector3& velocity_mps);
  void choose_controls(const Vector3& velocity_mps);
  Motion predict(Motion motion);

  kernels::RolloutSampler& sampler_;
  const kernels::PackedField& obstacles_;
  kernels::RolloutProblem problem_;
  kernels::RolloutResult result_;
  std::vector<kernels::Float3> reference_m_, controls_mps2_;
  std::optional<Motion> point_;
};

}  // namespace vestige::flight
