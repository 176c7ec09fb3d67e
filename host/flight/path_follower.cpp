#include "host/flight/path_follower.h"

#include <algorithm>

#include "host/plan/path/flight_plan.h"

namespace vestige::flight {
namespace {

constexpr double kCruiseStepM = 0.05;

}  // namespace

void PathFollower::follow(plan::Path path_m, double speed_mps) {
  path_m_ = std::move(path_m);
  progress_m_ = 0;
  length_m_ = plan::length_m(path_m_);
  const auto steps = bound_ ? static_cast<std::size_t>(length_m_ / kCruiseStepM) : 0;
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

double PathFollower::cruise_at_mps(double distance_m) const {
  return cruise_mps_[std::min(static_cast<std::size_t>(distance_m / kCruiseStepM), cruise_mps_.size() - 1)];
}

double PathFollower::cruise_s() const {
  double sum_spm = 0;
  for (const double speed_mps : cruise_mps_) sum_spm += 1 / speed_mps;
  return length_m_ * sum_spm / static_cast<double>(cruise_mps_.size());
}

void PathFollower::advance_to(const Vector3& position_m, double end_m) {
  constexpr double kSearchStepM = 0.02;
  constexpr int kStepsAhead = 30;  // Past a sharp corner that the vehicle has rounded.
  const auto distance_m = [&](double along_m) { return (along_path(along_m) - position_m).norm(); };
  const double from_m = progress_m_;
  double nearest_m = distance_m(from_m);
  for (int step = 1; step <= kStepsAhead; ++step) {
    const double ahead_m = std::min(end_m, from_m + step * kSearchStepM);
    if (distance_m(ahead_m) < nearest_m) nearest_m = distance_m(progress_m_ = ahead_m);
  }
}

}  // namespace vestige::flight
