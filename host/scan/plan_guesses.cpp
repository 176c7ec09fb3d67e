#include "host/scan/plan_guesses.h"

#include <algorithm>

#include "kernels/runtime/parallel.h"

namespace vestige::scan {

std::vector<PlanMatch> guess_from_plans(const PreparedScan& source, const PreparedScan& target, int turns,
                                        std::size_t most_peaks) {
  constexpr double kHalvingConflict = 0.03;
  std::vector<PlanMatch> guesses = correlate(source.plan, target.plan, turns);
  guesses.resize(std::min(guesses.size(), most_peaks));
  const auto margin_m = static_cast<float>(1.5 * cell_for(source.plan, target.plan));
  const auto share_seen_through = [&](const PreparedScan& scan, const PreparedScan& by, const Pose& by_from_scan) {
    const auto count = std::ranges::count_if(scan.plan.upright_m, [&](const Vector3& point_m) {
      return by.seen.saw_through((by_from_scan * point_m).cast<float>(), margin_m);
    });
    return static_cast<double>(count) / static_cast<double>(scan.plan.upright_m.size());
  };
  kernels::parallel_each(guesses.size(), [&](std::size_t i) {
    auto& [pose, correlation] = guesses[i];
    pose.translation().z() = target.scanner_m.z() - source.scanner_m.z();
    pose = with_floors_joined(source.plan, target.plan, pose);
    const double conflict =
        (share_seen_through(source, target, pose) + share_seen_through(target, source, pose.inverse())) / 2;
    correlation /= 1 + conflict / correlation / kHalvingConflict;
  });
  std::ranges::stable_sort(guesses, std::greater(), &PlanMatch::correlation);
  return guesses;
}

}  // namespace vestige::scan
