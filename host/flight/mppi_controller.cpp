#include "host/flight/mppi_controller.h"

#include <algorithm>

#include "host/plan/path/flight_plan.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/random.h"

namespace vestige::flight {
namespace {

constexpr int kUpdatesPerStep = 2;
constexpr double kCruiseStepM = 0.05;

/// The cost ends no farther out than the goal lies, or it would push the drone off it.
kernels::KeepOut keep_out(double least_m, double planned_m, double at_goal_m) {
  constexpr float kWeight = 0.5f;
  return {kWeight, static_cast<float>(least_m),
          static_cast<float>(std::max(least_m + 0.05, std::min(planned_m, at_goal_m)))};
}

std::size_t horizon_steps(const Drone& drone, const ControllerEffort& effort) {
  if (effort.steps > 0) return effort.steps;
  return std::min<std::size_t>(kernels::kMaxHorizonSteps,
                               std::lround((1.5 + drone.speed_mps / drone.acceleration_mps2) / kControlPeriodS));
}

Vector3 shortened(const Vector3& vector, double most) { return vector * (most / std::max(vector.norm(), most)); }

}  // namespace

MppiController::MppiController(kernels::RolloutSampler& sampler, const kernels::PackedField& obstacles,
                               const Drone& drone, const ControllerEffort& effort, std::uint64_t seed)
    : sampler_(sampler),
      obstacles_(obstacles),
      drone_(drone),
      problem_{.step_s = kControlPeriodS,
               .max_speed_mps = static_cast<float>(drone.speed_mps),
               .max_acceleration_mps2 = static_cast<float>(drone.acceleration_mps2),
               .tracking_weight = 4,
               .effort_weight = 0.05f,
               .downwash_m = static_cast<float>(drone.downwash_m()),
               .samples = effort.samples,
               .noise_mps2 = static_cast<float>(drone.acceleration_mps2 / 2),
               .temperature = 0.02f,
               .seed = static_cast<std::int32_t>(kernels::mix_bits(seed) >> 34)},
      reference_m_(horizon_steps(drone, effort)),
      controls_mps2_(reference_m_.size()),
      prediction_m_(reference_m_.size()) {}

void MppiController::follow(plan::Path path_m, double speed_mps) {
  path_m_ = std::move(path_m);
  progress_m_ = 0;
  const auto steps = bound_ ? static_cast<std::size_t>(plan::length_m(path_m_) / kCruiseStepM) : 0;
  cruise_mps_.assign(steps + 1, std::min(speed_mps, plan::kCruiseShare * drone_.speed_mps));
  // From the end, so that it slows down in time for each bound.
  for (std::size_t i = steps; bound_ && i-- > 0;) {
    const Vector3 from_m = along_path(static_cast<double>(i) * kCruiseStepM);
    const Vector3 ahead = (along_path(static_cast<double>(i + 1) * kCruiseStepM) - from_m).normalized();
    const double slowing_mps =
        std::sqrt(std::pow(cruise_mps_[i + 1], 2) + 2 * plan::kBrakingShare * drone_.acceleration_mps2 * kCruiseStepM);
    cruise_mps_[i] = std::min({cruise_mps_[i], slowing_mps, plan::kCruiseShare * bound_->speed_mps(from_m, ahead)});
  }
  if (steps > 0) cruise_mps_.back() = cruise_mps_[steps - 1];
}

double MppiController::cruise_at_mps(double distance_m) const {
  return cruise_mps_[std::min(static_cast<std::size_t>(distance_m / kCruiseStepM), cruise_mps_.size() - 1)];
}

double MppiController::cruise_s() const {
  double sum_spm = 0;
  for (const double speed_mps : cruise_mps_) sum_spm += 1 / speed_mps;
  return plan::length_m(path_m_) * sum_spm / static_cast<double>(cruise_mps_.size());
}

Vector3 MppiController::along_path(double distance_m) const {
  for (std::size_t i = 1; i < path_m_.size(); ++i) {
    const Vector3 span_m = path_m_[i] - path_m_[i - 1];
    if (distance_m < span_m.norm()) return path_m_[i - 1] + span_m.normalized() * distance_m;
    distance_m -= span_m.norm();
  }
  return path_m_.back();
}

/// The reference starts where the drone is along the path, not where a clock says, so a delay never cuts a corner.
void MppiController::update_reference(const Vector3& position_m, double pace) {
  constexpr double kSearchStepM = 0.02;
  constexpr int kStepsAhead = 30;  // Past a sharp corner that the drone has rounded.
  const auto distance_m = [&](double along_m) { return (along_path(along_m) - position_m).norm(); };
  const double end_m = plan::length_m(path_m_);
  const double from_m = progress_m_;
  double nearest_m = distance_m(from_m);
  for (int step = 1; step <= kStepsAhead; ++step) {
    const double ahead_m = std::min(end_m, from_m + step * kSearchStepM);
    if (distance_m(ahead_m) < nearest_m) nearest_m = distance_m(progress_m_ = ahead_m);
  }
  double along_m = progress_m_;
  for (kernels::Float3& point_m : reference_m_) {
    const double stoppable_mps =
        std::sqrt(2 * plan::kBrakingShare * drone_.acceleration_mps2 * std::max(end_m - along_m, 0.0));
    along_m += std::min(pace * cruise_at_mps(along_m), stoppable_mps) * kControlPeriodS;
    point_m = kernels::to_float3(along_path(along_m));
  }
}

void MppiController::update_problem(const Motion& start, const MovingHazards& hazards) {
  const kernels::Float3 goal = kernels::to_float3(goal_m());
  problem_.position_m = kernels::to_float3(start.position_m);
  problem_.velocity_mps = kernels::to_float3(start.velocity_mps);
  problem_.last_control_mps2 = kernels::to_float3(start.acceleration_mps2);
  problem_.obstacles = keep_out(drone_.least_clearance_m(), drone_.planned_clearance_m(), obstacles_.distance_m(goal));
  problem_.other_drone = problem_.view = {};
  if (hazards.other_drone_m) {
    problem_.other_drone_m = kernels::to_float3(*hazards.other_drone_m);
    problem_.other_drone = keep_out(drone_.least_separation_m(), drone_.planned_separation_m(),
                                    plan::separation_m(goal_m(), *hazards.other_drone_m, drone_));
  }
  if (hazards.view) {
    problem_.pyramid = *hazards.view;
    problem_.view =
        keep_out(drone_.least_clearance_m(), drone_.planned_clearance_m(), distance_to_view_m(*hazards.view, goal));
  }
}

void MppiController::plan_braking(const Vector3& velocity_mps) {
  Vector3 left_mps = velocity_mps;
  for (kernels::Float3& control : controls_mps2_) {
    const Vector3 braking_mps2 = shortened(-left_mps / kControlPeriodS, drone_.acceleration_mps2);
    control = kernels::to_float3(braking_mps2);
    left_mps += braking_mps2 * kControlPeriodS;
  }
}

void MppiController::choose_controls(const Vector3& velocity_mps) {
  std::shift_left(controls_mps2_.begin(), controls_mps2_.end(), 1);
  controls_mps2_.back() = {};
  for (int update = 0; update < kUpdatesPerStep; ++update) {
    ++problem_.seed;
    sampler_.improve(problem_, reference_m_, controls_mps2_, result_);
    controls_mps2_ = result_.mean_controls_mps2;
  }
  // The mean of sequences that pass an obstacle on both sides may go through it.
  if (obstacles_.margin_m(problem_, controls_mps2_) >= 0) return;
  const float best_margin_m = obstacles_.margin_m(problem_, result_.best_controls_mps2);
  plan_braking(velocity_mps);
  if (best_margin_m >= std::min(0.0f, obstacles_.margin_m(problem_, controls_mps2_)))
    controls_mps2_ = result_.best_controls_mps2;
}

/// Returns `motion` with its first acceleration, within the limits as the kernels apply them.
Motion MppiController::predict(Motion motion) {
  const double top_mps = std::max(drone_.speed_mps, motion.velocity_mps.norm());
  Motion first;
  for (std::size_t step = 0; step < controls_mps2_.size(); ++step) {
    const Vector3 wanted_mps2 = shortened(kernels::to_vector(controls_mps2_[step]), drone_.acceleration_mps2);
    const Vector3 next_mps = shortened(motion.velocity_mps + wanted_mps2 * kControlPeriodS, top_mps);
    motion.acceleration_mps2 = (next_mps - motion.velocity_mps) / kControlPeriodS;
    if (step == 0) first = motion;
    motion = motion.after(kControlPeriodS);
    prediction_m_[step] = motion.position_m;
  }
  return first;
}

void MppiController::keep_bound(const Motion& start, const MovingHazards& hazards) {
  const Vector3 next_mps =
      start.velocity_mps + shortened(kernels::to_vector(controls_mps2_[0]), drone_.acceleration_mps2) * kControlPeriodS;
  if (!bound_ || next_mps.isZero()) return;
  const double most_mps = bound_->speed_mps(start.position_m, next_mps.normalized(), hazards.other_drone_m);
  if (next_mps.norm() > most_mps)
    controls_mps2_[0] = kernels::to_float3((shortened(next_mps, most_mps) - start.velocity_mps) / kControlPeriodS);
}

Motion MppiController::leashed(const Motion& vehicle) const {
  constexpr double kShortestM = 0.1;
  constexpr double kLongestM = 1.5;
  Motion point = point_.value_or(vehicle);
  const auto room_m = [&](const Motion& motion) {
    return std::max(0.0, obstacles_.distance_m(kernels::to_float3(motion.position_m)) - drone_.radius_m);
  };
  const double leash_m = std::clamp(room_m(point) + room_m(vehicle), kShortestM, kLongestM);
  point.position_m = vehicle.position_m + shortened(point.position_m - vehicle.position_m, leash_m);
  return point;
}

Motion MppiController::step(const Vector3& position_m, const Vector3& velocity_mps, const MovingHazards& hazards) {
  constexpr double kSlowestPace = 0.2;
  Motion start = leashed({position_m, velocity_mps});
  const double lag = (start.position_m - position_m).norm() / std::max(drone_.margin_m, 0.1);
  update_reference(start.position_m, std::clamp(1.5 - lag, kSlowestPace, 1.0));
  update_problem(start, hazards);
  if (is_paused_)
    plan_braking(start.velocity_mps);
  else
    choose_controls(start.velocity_mps);
  keep_bound(start, hazards);
  start = predict(start);
  point_ = start.after(kControlPeriodS);
  return start;
}

}  // namespace vestige::flight
