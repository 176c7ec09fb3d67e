#include "host/flight/controller.h"

#include <algorithm>

#include "kernels/runtime/eigen.h"
#include "kernels/runtime/random.h"

namespace vestige::flight {
namespace {

constexpr int kSamples = 512;
constexpr int kUpdatesPerStep = 2;
constexpr double kCruiseShare = 0.85;  // Of the speed limit, which leaves the samples room to catch up.

kernels::KeepOut keep_out(bool active, double least_m, double planned_m) {
  constexpr float kWeight = 0.5f;
  return {active ? kWeight : 0, static_cast<float>(least_m), static_cast<float>(planned_m)};
}

/// Long enough to stop from full speed, with time to spare.
std::size_t horizon_steps(const plan::Drone& drone) {
  return static_cast<std::size_t>((1.5 + drone.speed_mps / drone.acceleration_mps2) / kControlPeriodS);
}

}  // namespace

Controller::Controller(kernels::RolloutSampler& sampler, const kernels::PackedField& obstacles,
                       const plan::Drone& drone, std::uint64_t seed)
    : sampler_(sampler),
      obstacles_(obstacles),
      drone_(drone),
      problem_{.step_s = kControlPeriodS,
               .max_speed_mps = static_cast<float>(drone.speed_mps),
               .max_acceleration_mps2 = static_cast<float>(drone.acceleration_mps2),
               .tracking_weight = 4,
               .effort_weight = 0.05f,
               .obstacles = keep_out(true, drone.least_clearance_m(), drone.planned_clearance_m()),
               .samples = kSamples,
               .noise_mps2 = static_cast<float>(drone.acceleration_mps2 / 2),
               .temperature = 0.02f,
               .seed = static_cast<std::int32_t>(kernels::Random::mix(seed) >> 34)},
      reference_m_(horizon_steps(drone)),
      controls_mps2_(horizon_steps(drone)) {}

void Controller::follow(plan::Path path_m) {
  path_m_ = std::move(path_m);
  progress_m_ = 0;
}

Vector3 Controller::along_path(double distance_m) const {
  for (std::size_t i = 1; i < path_m_.size(); ++i) {
    const Vector3 span_m = path_m_[i] - path_m_[i - 1];
    if (distance_m < span_m.norm()) return path_m_[i - 1] + span_m.normalized() * distance_m;
    distance_m -= span_m.norm();
  }
  return path_m_.back();
}

/// The reference starts where the drone is along the path, not where a clock says, so a delay never cuts a corner.
void Controller::update_reference(const Vector3& position_m) {
  constexpr double kSearchStepM = 0.02;
  const auto distance_m = [&](double along_m) { return (along_path(along_m) - position_m).norm(); };
  const double end_m = plan::length_m(path_m_);
  while (progress_m_ < end_m && distance_m(progress_m_ + kSearchStepM) <= distance_m(progress_m_))
    progress_m_ += kSearchStepM;
  double along_m = progress_m_;
  for (kernels::Float3& point_m : reference_m_) {
    const double stoppable_mps = std::sqrt(drone_.acceleration_mps2 * std::max(end_m - along_m, 0.0) / 2);
    along_m += std::min(kCruiseShare * drone_.speed_mps, stoppable_mps) * kControlPeriodS;
    point_m = kernels::to_float3(along_path(along_m));
  }
}

void Controller::update_problem(const VehicleState& state, const Hazards& hazards) {
  problem_.position_m = kernels::to_float3(state.position_m());
  problem_.velocity_mps = kernels::to_float3(state.velocity_mps);
  problem_.other_drone =
      keep_out(hazards.other_drone_m.has_value(), drone_.least_separation_m(), drone_.planned_separation_m());
  problem_.other_drone_m = kernels::to_float3(hazards.other_drone_m.value_or(Vector3::Zero()));
  problem_.view = keep_out(hazards.view.has_value(), drone_.least_clearance_m(), drone_.planned_clearance_m());
  problem_.pyramid = hazards.view.value_or(kernels::ViewPyramid{});
}

/// Whatever changed the velocity besides our own control is wind and drag, and the next command cancels it.
void Controller::observe_disturbance(const Vector3& velocity_mps) {
  constexpr double kGain = 0.12;
  if (last_velocity_mps_) {
    const Vector3 measured_mps2 = (velocity_mps - *last_velocity_mps_) / kControlPeriodS;
    disturbance_mps2_ += kGain * (measured_mps2 - kernels::to_vector(problem_.last_control_mps2));
  }
  last_velocity_mps_ = velocity_mps;
}

void Controller::plan_braking(const Vector3& velocity_mps) {
  Vector3 left_mps = velocity_mps;
  for (kernels::Float3& control : controls_mps2_) {
    const Vector3 braking_mps2 =
        -left_mps.normalized() * std::min(drone_.acceleration_mps2, left_mps.norm() / (2 * kControlPeriodS));
    control = kernels::to_float3(braking_mps2);
    left_mps += braking_mps2 * kControlPeriodS;
  }
}

Vector3 Controller::step(const VehicleState& state, const Hazards& hazards) {
  observe_disturbance(state.velocity_mps);
  update_reference(state.position_m());
  update_problem(state, hazards);
  std::shift_left(controls_mps2_.begin(), controls_mps2_.end(), 1);
  controls_mps2_.back() = {};
  for (int update = 0; update < kUpdatesPerStep; ++update) {
    ++problem_.seed;
    sampler_.improve(problem_, reference_m_, controls_mps2_, result_);
    controls_mps2_ = result_.mean_controls_mps2;
  }

  // The mean of sequences that pass an obstacle on both sides may go through it.
  if (obstacles_.margin_m(problem_, controls_mps2_) < 0) {
    const float best_margin_m = obstacles_.margin_m(problem_, result_.best_controls_mps2);
    plan_braking(state.velocity_mps);
    if (best_margin_m >= std::min(0.0f, obstacles_.margin_m(problem_, controls_mps2_)))
      controls_mps2_ = result_.best_controls_mps2;
  }
  problem_.last_control_mps2 = controls_mps2_.front();
  const Vector3 command_mps2 = kernels::to_vector(controls_mps2_.front()) - disturbance_mps2_;
  return command_mps2 * std::min(1.0, drone_.acceleration_mps2 / command_mps2.norm());
}

bool Controller::has_settled(const VehicleState& state, double tolerance_m) const {
  constexpr double kCalmMps = 0.12;
  return (state.position_m() - path_m_.back()).norm() < tolerance_m && state.velocity_mps.norm() < kCalmMps;
}

}  // namespace vestige::flight
