#include "host/scan/plan_guesses.h"

#include <algorithm>

#include "kernels/runtime/eigen.h"

namespace vestige::scan {

std::vector<PlanMatch> guess_from_plans(const PreparedScan& source, const PreparedScan& target, int turns,
                                        std::size_t most_peaks) {
  constexpr double kHalvingConflict = 0.03;
  std::vector<PlanMatch> guesses = correlate(source.plan, target.plan, turns);
  guesses.resize(std::min(guesses.size(), most_peaks));
  std::vector<Pose> forward;
  std::vector<Pose> backward;
  for (auto& [pose, correlation] : guesses) {
    pose.translation().z() = target.scanner_m.z() - source.scanner_m.z();
    pose = forward.emplace_back(with_floors_joined(source.plan, target.plan, pose));
    backward.push_back(pose.inverse());
  }
  const double margin_m = 1.5 * cell_for(source.plan, target.plan);
  const std::vector<double> of_source =
      target.seen.shares_seen_through(kernels::to_points(source.plan.upright_m), forward, margin_m);
  const std::vector<double> of_target =
      source.seen.shares_seen_through(kernels::to_points(target.plan.upright_m), backward, margin_m);
  for (std::size_t i = 0; i < guesses.size(); ++i) {
    const double conflict = (of_source[i] + of_target[i]) / 2;
    guesses[i].correlation /= 1 + conflict / guesses[i].correlation / kHalvingConflict;
  }
  std::ranges::stable_sort(guesses, std::greater(), &PlanMatch::correlation);
  return guesses;
}

}  // namespace vestige::scan
