#include "host/scan/hints.h"

#include <algorithm>

#include "host/scan/plan_guesses.h"

namespace vestige::scan {

double Hint::miss_m(const Pose& target_from_source) const {
  double sum_m2 = 0;
  for (const auto& [source_m, target_m] : pairs_m) {
    const Vector3 error_m = target_from_source * source_m - target_m;
    sum_m2 += is_planar ? error_m.head<2>().squaredNorm() : error_m.squaredNorm();
  }
  return std::sqrt(sum_m2 / static_cast<double>(pairs_m.size()));
}

std::vector<Hint> make_hints(const std::vector<PreparedScan>& scans, const std::vector<PoseHint>& positions,
                             const std::vector<PointPair>& pairs) {
  std::vector<Hint> hints;
  for (const auto& [index, position_m, yaw_rad] : positions) {
    const PreparedScan& scan = scans[index];
    const Vector3 station_m(position_m.x() - scans[0].middle_m.x(), position_m.y() - scans[0].middle_m.y(),
                            scans[0].scanner_m.z());
    Hint& hint = hints.emplace_back(
        Hint{index, 0, {{scan.scanner_m, station_m}}, true, std::max(scan.spread_m, scans[0].spread_m)});
    // Two more points, ahead and behind, carry the heading.
    for (const double ahead_m : {-scan.spread_m, scan.spread_m}) {
      if (yaw_rad)
        hint.pairs_m.emplace_back(scan.scanner_m + ahead_m * Vector3::UnitX(),
                                  station_m + ahead_m * Vector3(std::cos(*yaw_rad), std::sin(*yaw_rad), 0));
    }
  }
  for (PointPair pair : pairs) {
    if (pair.source < pair.target) pair = {pair.target, pair.source, pair.target_m, pair.source_m};
    auto hint = std::ranges::find_if(hints, [&](const Hint& one) {
      return !one.is_planar && one.source == pair.source && one.target == pair.target;
    });
    if (hint == hints.end())
      hint = hints.insert(hint, {pair.source, pair.target, {}, false, 4 * scans[0].coarse_voxel_m});
    hint->pairs_m.emplace_back(pair.source_m - scans[pair.source].middle_m,
                               pair.target_m - scans[pair.target].middle_m);
  }
  return hints;
}

std::vector<Pose> guess_from_hint(const std::vector<PreparedScan>& scans, const Hint& hint) {
  constexpr std::size_t kMostGuesses = 6;
  const PreparedScan& source = scans[hint.source];
  const PreparedScan& target = scans[hint.target];
  std::vector<Pose> guesses;
  if (hint.pairs_m.size() > 1) {
    const Pose level = fit_pose(hint.pairs_m, true);
    const Pose free = fit_pose(hint.pairs_m, false);
    const bool is_tilted =
        !hint.is_planar && hint.pairs_m.size() > 2 && hint.miss_m(level) > hint.miss_m(free) + target.coarse_voxel_m;
    guesses.push_back(hint.is_planar ? with_floors_joined(source.plan, target.plan, level)
                                     : (is_tilted ? free : level));
    if (!hint.is_planar) return guesses;
  }
  for (const PlanMatch& match : guess_from_plans(source, target, 4, 1000)) {
    if (guesses.size() < kMostGuesses && hint.miss_m(match.target_from_source) < hint.reach_m)
      guesses.push_back(match.target_from_source);
  }
  return guesses;
}

std::optional<double> miss_of(const std::vector<Hint>& hints, const ScanGraph& graph, const Edge& edge) {
  std::optional<double> worst;
  for (const Hint& hint : hints) {
    const bool is_reversed = graph.together(hint.source, edge.target);
    const std::size_t a = is_reversed ? hint.target : hint.source;
    const std::size_t b = is_reversed ? hint.source : hint.target;
    if (!graph.together(a, edge.source) || !graph.together(b, edge.target)) continue;
    const Pose b_from_a =
        graph.relative(edge.target, b) * edge.match.target_from_source * graph.relative(a, edge.source);
    worst = std::max(worst.value_or(0), hint.miss_m(is_reversed ? b_from_a.inverse() : b_from_a) / hint.reach_m);
  }
  return worst;
}

}  // namespace vestige::scan
