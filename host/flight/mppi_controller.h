// Sampling MPC (MPPI) for one drone's position (Kratky et al. 2020, eq. 11 to 15).
#pragma once

#include "host/plan/path/airspace.h"
#include "kernels/backends/backend.h"
#include "vestige/controller.h"

namespace vestige::flight {

constexpr double kControlPeriodS = Controller::kPeriodS;

/// What moves, and so is not in the distance field.
struct MovingHazards {
  std::optional<Vector3> other_drone_m;
  std::optional<kernels::ViewPyramid> view;
};

struct ControllerEffort {
  int samples = 512;
  int steps = 0;  ///< 0 takes enough to stop from full speed, with time to spare.
};

/// It plans for a point mass, which the vehicle's own controller follows. The point is kept near the vehicle, so what
/// holds for the one holds for the other.
class MppiController {
 public:
  /// Keeps references to `sampler` and `obstacles`, which hold the same field.
  MppiController(kernels::RolloutSampler& sampler, const kernels::PackedField& obstacles, const Drone& drone,
                 const ControllerEffort& effort, std::uint64_t seed);

  /// From now on it follows `path_m`, and then hovers at its end. It cruises no faster than `speed_mps`.
  void follow(plan::Path path_m, double speed_mps = INFINITY);

  /// The motion for the next period. The sequence that it starts has been checked against the hard constraints. If none
  /// is feasible, the drone brakes and holds; one that is already too near something backs away. Only the first call
  /// allocates.
  Motion step(const Vector3& position_m, const Vector3& velocity_mps, const MovingHazards& hazards);

  /// Where the last step's sequence leads, a period apart.
  [[nodiscard]] const std::vector<Vector3>& prediction_m() const { return prediction_m_; }
  [[nodiscard]] const Vector3& goal_m() const { return path_m_.back(); }
  [[nodiscard]] double progress_m() const { return progress_m_; }

 private:
  [[nodiscard]] Vector3 along_path(double distance_m) const;
  void update_reference(const Vector3& position_m);
  void update_problem(const Motion& start, const MovingHazards& hazards);
  void plan_braking(const Vector3& velocity_mps);
  void choose_controls(const Vector3& velocity_mps);
  Motion predict(Motion motion);

  kernels::RolloutSampler& sampler_;
  const kernels::PackedField& obstacles_;
  Drone drone_;
  kernels::RolloutProblem problem_;
  kernels::RolloutResult result_;
  std::vector<kernels::Float3> reference_m_, controls_mps2_;
  std::vector<Vector3> prediction_m_;
  plan::Path path_m_;
  double progress_m_ = 0, cruise_mps_ = 0;
  std::optional<Motion> point_;
};

}  // namespace vestige::flight
