#include "host/flight/mppi_controller.h"

#include <algorithm>

#include "host/plan/path/flight_plan.h"
#include "kernels/runtime/eigen.h"
#include "kernels/runtime/random.h"

namespace vestige::flight {
namespace {

constexpr int kUpdatesPerStep = 2;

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
    : PathFollower(drone),
      sampler_(sampler),
      obstacles_(obstacles),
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
      controls_mps2_(reference_m_.size()) {
  prediction_m_.resize(reference_m_.size());
}

/// The reference starts where the drone is along the path, not where a clock says, so a delay never cuts a corner.
void MppiController::update_reference(const Vector3& position_m, double pace) {
  advance_to(position_m, length_m_);
  double along_m = progress_m_;
  for (kernels::Float3& point_m : reference_m_) {
    const double stoppable_mps =
        std::sqrt(2 * plan::kBrakingShare * drone_.acceleration_mps2 * std::max(length_m_ - along_m, 0.0));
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
  problem_.live = {};
  if (const auto& near = hazards.surroundings; near && near->box.field) {
    problem_.live_field = near->box.field->view();
    problem_.live = keep_out(drone_.least_clearance_m(), drone_.planned_clearance_m(),
                             near->contains(goal_m()) ? near->distance_m(goal_m()) : INFINITY);
  }
  update_movers(start.position_m, hazards);
}

/// A person may turn round at any time, and so counts twice: walking on, and coming back. Another drone says
/// where it is going, and needs no such berth.
void MppiController::update_movers(const Vector3& position_m, const MovingHazards& hazards) {
  constexpr double kBerthM = 0.25, kWideBerthM = 0.45, kSpreadMps = 0.1, kReturnShare = 0.5;
  constexpr double kPaceMps = 0.8, kTurningBerthM = 0.4;  // One who slows down may set off in any direction.
  std::vector<MovingObstacle> movers = hazards.teammates;
  for (MovingObstacle mover : hazards.movers) {
    movers.push_back(mover);
    movers.back().velocity_mps *= -kReturnShare;
    mover.radius_m += kBerthM + kTurningBerthM * std::max(0.0, 1 - mover.velocity_mps.norm() / kPaceMps);
    movers.push_back(mover);
  }
  std::ranges::sort(movers, {}, [&](const MovingObstacle& mover) { return distance_to_m(mover, position_m); });
  problem_.mover_count = std::min<int>(static_cast<int>(movers.size()), kernels::kMostMovers);
  problem_.spread_mps = hazards.movers.empty() ? 0 : kSpreadMps;
  const double free_m =
      hazards.movers.empty() ? drone_.planned_clearance_m() : drone_.least_clearance_m() + kWideBerthM;
  problem_.moving = movers.empty() ? kernels::KeepOut{} : keep_out(drone_.least_clearance_m(), free_m, INFINITY);
  is_giving_way_ = false;
  for (int i = 0; i < problem_.mover_count; ++i) {
    const MovingObstacle& mover = movers[i];
    problem_.movers[i] = {kernels::to_float3(mover.position_m), kernels::to_float3(mover.velocity_mps),
                          static_cast<float>(mover.radius_m), static_cast<float>(mover.half_height_m)};
    for (std::size_t step = 0; step < reference_m_.size(); ++step) {
      const double later_s = static_cast<double>(step) * kControlPeriodS;
      is_giving_way_ = is_giving_way_ || distance_to_m(mover, kernels::to_vector(reference_m_[step]), later_s) <
                                             problem_.moving.detect_m + problem_.spread_mps * later_s;
    }
  }
}

void MppiController::plan_change(const Vector3& from_mps, const Vector3& to_mps) {
  Vector3 left_mps = to_mps - from_mps;
  for (kernels::Float3& control : controls_mps2_) {
    const Vector3 change_mps2 = shortened(left_mps / kControlPeriodS, drone_.acceleration_mps2);
    control = kernels::to_float3(change_mps2);
    left_mps -= change_mps2 * kControlPeriodS;
  }
}

/// Giving way may need quite another sequence than the last, which noise alone would not find in time. So it also
/// tries stopping, climbing, and leaving to each side, and goes on from the cheapest.
void MppiController::try_escapes(const Vector3& velocity_mps) {
  constexpr int kSides = 6, kFewerSamples = 8;
  kernels::RolloutProblem trial = problem_;
  trial.samples = std::max(problem_.samples / kFewerSamples, 1);
  std::vector<kernels::Float3> best_mps2;
  float least_cost = INFINITY;
  for (int escape = -1; escape < kSides + 2; ++escape) {
    const Vector3 way = escape < kSides ? LevelPose{.yaw_rad = radians(360.0 * escape / kSides)}.turn(Vector3::UnitX())
                                        : Vector3(0, 0, escape - kSides);
    if (escape >= 0) plan_change(velocity_mps, way * drone_.speed_mps);
    sampler_.improve(trial, reference_m_, controls_mps2_, result_);
    const float cost = std::ranges::min(result_.costs);
    if (!best_mps2.empty() && !(cost < least_cost)) continue;
    least_cost = cost;
    best_mps2 = result_.best_controls_mps2;
  }
  controls_mps2_ = best_mps2;
}

void MppiController::choose_controls(const Vector3& velocity_mps) {
  std::shift_left(controls_mps2_.begin(), controls_mps2_.end(), 1);
  controls_mps2_.back() = {};
  if (is_giving_way_) try_escapes(velocity_mps);
  for (int update = 0; update < kUpdatesPerStep; ++update) {
    ++problem_.seed;
    sampler_.improve(problem_, reference_m_, controls_mps2_, result_);
    controls_mps2_ = result_.mean_controls_mps2;
  }
  // The mean of sequences that pass an obstacle on both sides may go through it.
  if (obstacles_.margin_m(problem_, controls_mps2_) >= 0) return;
  if (is_giving_way_) problem_.view = {};  // Rather in a photo than in a person's way.
  const float best_margin_m = obstacles_.margin_m(problem_, result_.best_controls_mps2);
  plan_change(velocity_mps, Vector3::Zero());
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
  if (next_mps.isZero()) return;
  double most_mps = bound_ ? bound_->speed_mps(start.position_m, next_mps.normalized(), hazards) : INFINITY;
  if (hazards.surroundings) {
    const auto [seen_mps, is_unseen] =
        hazards.surroundings->seen_speed(start.position_m, next_mps.normalized(), drone_);
    // What the survey found free overhead is a better bet than staying in a person's way.
    if (!is_unseen || !is_giving_way_ || next_mps.z() < 0) most_mps = std::min(most_mps, seen_mps);
    if (is_unseen && left_m() > 0.05) unseen_m_ += std::min(most_mps, next_mps.norm()) * kControlPeriodS;
  }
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
    plan_change(start.velocity_mps, Vector3::Zero());
  else
    choose_controls(start.velocity_mps);
  keep_bound(start, hazards);
  start = predict(start);
  point_ = start.after(kControlPeriodS);
  return start;
}

}  // namespace vestige::flight
