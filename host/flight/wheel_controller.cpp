#include "host/flight/wheel_controller.h"

#include <algorithm>

#include "kernels/runtime/eigen.h"

namespace vestige::flight {

void WheelController::follow(plan::Path path_m, double speed_mps) {
  constexpr double kSharpCosine = 0.5;
  PathFollower::follow(std::move(path_m), speed_mps);
  stops_m_.clear();
  Vector3 ahead = Vector3::Zero();
  double along_m = 0;
  for (std::size_t i = 1; i < path_m_.size(); ++i) {
    const Vector3 span_m = path_m_[i] - path_m_[i - 1];
    if (span_m.norm() < 1e-6) continue;
    if (along_m > 0 && ahead.dot(span_m.normalized()) < kSharpCosine) stops_m_.push_back(along_m);
    ahead = span_m.normalized();
    along_m += span_m.norm();
  }
  if (along_m > 0) stops_m_.push_back(length_m_);
  std::ranges::reverse(stops_m_);
}

/// Along the path. Where it is too near something already, it may go on as long as it gets no nearer.
double WheelController::clear_run_m(const Vector3& position_m, const MovingHazards& hazards) {
  constexpr double kStepM = 0.05, kAheadS = 2.5, kBerthM = 0.3;
  const auto standing_m = [&](const Vector3& at_m) {
    return std::min<double>(obstacles_.distance_m(kernels::to_float3(at_m)), hazards.standing_m(at_m));
  };
  const double least_m = std::min(drone_.least_clearance_m(), standing_m(along_path(progress_m_)) - 0.01);
  const auto is_crossed = [&](const Vector3& at_m) {
    return std::ranges::any_of(hazards.movers, [&](const MovingObstacle& mover) {
      const double nearest_s =
          (at_m - mover.position_m).dot(mover.velocity_mps) / std::max(mover.velocity_mps.squaredNorm(), 1e-6);
      return distance_to_m(mover, at_m, std::clamp(nearest_s, 0.0, kAheadS)) < drone_.least_clearance_m() + kBerthM;
    });
  };
  // One that is in a person's way already does better to drive on, unless that leads to the person.
  const bool is_in_the_way = is_crossed(position_m);
  const auto is_met = [&](const Vector3& at_m, double later_s) {
    return std::ranges::any_of(hazards.movers, [&](const MovingObstacle& mover) {
      const double apart_m = distance_to_m(mover, at_m, later_s);
      return apart_m < drone_.least_clearance_m() + kBerthM && apart_m < distance_to_m(mover, position_m, later_s);
    });
  };
  double run_m = 0;
  for (; run_m < kAheadS * drone_.speed_mps; run_m += kStepM) {
    const Vector3 at_m = along_path(progress_m_ + run_m + kStepM);
    if (standing_m(at_m) < least_m) break;
    is_giving_way_ = is_in_the_way ? is_met(at_m, run_m / drone_.speed_mps) : is_crossed(at_m);
    if (is_giving_way_) break;
  }
  return run_m;
}

Twist WheelController::step(const LevelPose& pose, const Vector3& aim_m, const MovingHazards& hazards) {
  constexpr double kLookAheadM = 0.35, kArrivedM = 0.03, kWidestRad = 0.5;
  constexpr double kTurnGainPerS = 2, kFastestTurnRadps = 1, kLagS = 0.4;
  const auto offset_to = [&](const Vector3& at_m) -> Vector2 { return (pose.inverse() * at_m).head<2>(); };
  const auto turn_to = [&](const Vector2& offset_m) {
    return std::clamp(kTurnGainPerS * std::atan2(offset_m.y(), offset_m.x()), -kFastestTurnRadps, kFastestTurnRadps);
  };
  prediction_m_.assign(1, pose.position_m);
  is_giving_way_ = false;
  if (!stops_m_.empty()) {
    advance_to(pose.position_m, stops_m_.back());
    const Vector2 stop_m = offset_to(along_path(stops_m_.back()));
    if (stops_m_.back() - progress_m_ < kLookAheadM && stop_m.norm() < 3 * kArrivedM && stop_m.x() < kArrivedM) {
      progress_m_ = stops_m_.back();
      stops_m_.pop_back();
    }
  }
  if (is_paused_ || stops_m_.empty()) {
    speed_mps_ = 0;
    return {0, is_paused_ ? 0 : turn_to(offset_to(aim_m))};
  }
  const Vector2 lead_m = offset_to(along_path(std::min(progress_m_ + kLookAheadM, stops_m_.back())));
  const double run_m =
      std::min(clear_run_m(pose.position_m, hazards), std::max(stops_m_.back() - progress_m_, lead_m.norm()));
  double most_mps = std::min({cruise_mps(), stoppable_speed_mps(run_m, kLagS, drone_.acceleration_mps2 / 4),
                              speed_mps_ + drone_.acceleration_mps2 / 2 * kControlPeriodS});
  if (hazards.surroundings)
    most_mps = std::min(
        most_mps, hazards.surroundings->seen_speed(pose.position_m, pose.turn(Vector3::UnitX()), drone_).speed_mps);
  const double curvature_per_m = 2 * lead_m.y() / std::max(lead_m.squaredNorm(), 1e-6);
  speed_mps_ = std::min(most_mps, kFastestTurnRadps / std::max(std::abs(curvature_per_m), 1e-6));
  if (std::abs(std::atan2(lead_m.y(), lead_m.x())) > kWidestRad) speed_mps_ = 0;
  return {speed_mps_, speed_mps_ > 0.05 ? speed_mps_ * curvature_per_m : turn_to(lead_m)};
}

}  // namespace vestige::flight
