#include "host/flight/aim_controller.h"

#include <algorithm>

#include "host/flight/mppi_controller.h"

namespace vestige::flight {
namespace {

constexpr double kPenalty = 4;
constexpr double kFastestTurnRadps = radians(60);
constexpr int kAngles = AngleProgram::kSteps;

AngleProgram::Sequence differences(const AngleProgram::Sequence& values) {
  AngleProgram::Sequence result = values;
  for (int i = 1; i < kAngles; ++i) result[i] -= values[i - 1];
  return result;
}

AngleProgram::Sequence differences_transposed(const AngleProgram::Sequence& values) {
  AngleProgram::Sequence result = values;
  for (int i = 1; i < kAngles; ++i) result[i - 1] -= values[i];
  return result;
}

}  // namespace

AngleProgram::AngleProgram(double limit_rad, double largest_step_rad)
    : limit_rad_(limit_rad), largest_step_rad_(largest_step_rad) {
  for (int i = 0; i < kSteps; ++i) {
    const Sequence steps = differences(Sequence::Unit(i));
    inverse_.col(i) =
        (1 + kPenalty) * Sequence::Unit(i) +
        differences_transposed(kPenalty * steps + kSmoothness * differences_transposed(differences(steps)));
  }
  // Gauss-Jordan in place; the matrix is positive definite.
  for (int pivot = 0; pivot < kSteps; ++pivot) {
    const Sequence column = inverse_.col(pivot);
    inverse_.col(pivot) = Sequence::Unit(pivot);
    inverse_.row(pivot) /= column[pivot];
    for (int row = 0; row < kSteps; ++row) {
      if (row != pivot) inverse_.row(row) -= column[row] * inverse_.row(pivot);
    }
  }
}

/// The unknowns are the turns from `angle_rad`.
AngleProgram::Sequence AngleProgram::solve(double angle_rad, double last_step_rad, const Sequence& wanted_rad) const {
  constexpr int kRounds = 100;
  const double low_rad = -limit_rad_ - angle_rad;
  const double high_rad = limit_rad_ - angle_rad;
  const Sequence pull = wanted_rad - Sequence::Constant(angle_rad) + Sequence::Unit(0) * (kSmoothness * last_step_rad);
  Sequence turns = Sequence::Zero(), held_turns = turns, held_steps = turns, turn_excess = turns, step_excess = turns;
  for (int route = 0; route < kRounds; ++route) {
    const Sequence right =
        pull + kPenalty * (held_turns - turn_excess + differences_transposed(held_steps - step_excess));
    turns = inverse_.lazyProduct(right);
    turn_excess += turns;
    step_excess += differences(turns);
    turn_excess -= held_turns = turn_excess.cwiseMax(low_rad).cwiseMin(high_rad);
    step_excess -= held_steps = step_excess.cwiseMax(-largest_step_rad_).cwiseMin(largest_step_rad_);
  }
  // The limits hold exactly, however far the iterations have come.
  for (int i = 0; i < kSteps; ++i) {
    const double before_rad = i == 0 ? 0 : turns[i - 1];
    turns[i] = std::clamp(std::clamp(turns[i], low_rad, high_rad), before_rad - largest_step_rad_,
                          before_rad + largest_step_rad_);
  }
  return turns.array() + angle_rad;
}

AimController::AimController(const Aim& start)
    : yaw_(INFINITY, kFastestTurnRadps * kControlPeriodS),
      pitch_(radians(90), kFastestTurnRadps * kControlPeriodS),
      aim_(start) {}

Aim AimController::step(const std::vector<Vector3>& prediction_m, const Vector3& target_m) {
  AngleProgram::Sequence yaws_rad;
  AngleProgram::Sequence pitches_rad;
  double yaw_rad = aim_.yaw_rad;
  for (int i = 0; i < kAngles; ++i) {
    const Aim wanted = Aim::along(target_m - prediction_m[std::min<std::size_t>(i, prediction_m.size() - 1)]);
    yaws_rad[i] = yaw_rad += LevelPose::wrapped(wanted.yaw_rad - yaw_rad);
    pitches_rad[i] = wanted.pitch_rad;
  }
  const Aim next{yaw_.solve(aim_.yaw_rad, last_step_.yaw_rad, yaws_rad)[0],
                 pitch_.solve(aim_.pitch_rad, last_step_.pitch_rad, pitches_rad)[0]};
  last_step_ = {next.yaw_rad - aim_.yaw_rad, next.pitch_rad - aim_.pitch_rad};
  return aim_ = {LevelPose::wrapped(next.yaw_rad), next.pitch_rad};
}

}  // namespace vestige::flight
