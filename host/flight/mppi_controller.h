// Sampling MPC (MPPI) for one drone's position (Kratky et al. 2020, eq. 11 to 15).
#pragma once

#include "host/flight/speed_bound.h"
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

/// It plans for a point mass, which the vehicle's own controller follows. The point waits for a vehicle that lags
/// or drifts, and is moved only if the straight way back to it would not be clear.
class MppiController {
 public:
  /// Keeps references to `sampler` and `obstacles`, which hold the same field.
  MppiController(kernels::RolloutSampler& sampler, const kernels::PackedField& obstacles, const Drone& drone,
                 const ControllerEffort& effort, std::uint64_t seed);

  /// For the paths that it is given afterwards.
  void bound_speed(const SpeedBound& bound) { bound_.emplace(bound); }

  /// While it is paused it brakes as hard as it may, and hovers.
  void pause(bool is_paused) { is_paused_ = is_paused; }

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

  /// What it cruises at here, and what the path takes at that speed.
  [[nodiscard]] double cruise_mps() const { return cruise_at_mps(progress_m_); }
  [[nodiscard]] double cruise_s() const;

 private:
  [[nodiscard]] Vector3 along_path(double distance_m) const;
  [[nodiscard]] double cruise_at_mps(double distance_m) const;
  [[nodiscard]] Motion leashed(const Motion& vehicle) const;
  void keep_bound(const Motion& start, const MovingHazards& hazards);
  void update_reference(const Vector3& position_m, double pace);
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
  std::vector<double> cruise_mps_;  // Along the path.
  double progress_m_ = 0;
  std::optional<SpeedBound> bound_;
  bool is_paused_ = false;
  std::optional<Motion> point_;
};

}  // namespace vestige::flight
