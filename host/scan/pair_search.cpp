#include "host/scan/pair_search.h"

#include <algorithm>

namespace vestige::scan {

const std::vector<PairMatch>& PairSearch::anywhere(std::size_t source, std::size_t target) {
  tried_.emplace(source, target);
  const auto [entry, is_new] = found_.try_emplace({source, target});
  if (is_new) entry->second = matcher_.match(scans_[source], scans_[target]);
  return entry->second;
}

std::vector<PairMatch> PairSearch::from_guess(std::size_t source, std::size_t target, const Pose& guess, Start start) {
  tried_.emplace(source, target);
  PairMatch near = match_near(scans_[source], scans_[target], guess, start);
  if (near.is_convincing()) return {near};
  // A far start slides further along whatever is weakly held, so it must do clearly better.
  PairMatch far = match_near(scans_[source], scans_[target], guess, start, true);
  if (far.is_convincing()) return {far};
  if (!near.is_plausible() || (far.is_plausible() && far.agreement.merit() > 2 * near.agreement.merit())) near = far;
  std::vector<PairMatch> matches = anywhere(source, target);
  if (!near.is_plausible()) return matches;
  // Where the surfaces leave a motion free, any place along it fits, and only the guess or landmarks know which is
  // true.
  std::erase_if(matches, [&](const PairMatch& match) {
    return are_alike(match.target_from_source, near.target_from_source, 2 * scans_[target].coarse_voxel_m,
                     radians(5)) ||
           !match.is_convincing();
  });
  matches.push_back(near);
  return best_matches(matches);
}

void PairSearch::reject(const Edge& edge, const std::string& reason) {
  std::erase_if(rejected_,
                [&](const RejectedMatch& old) { return old.source == edge.source && old.target == edge.target; });
  rejected_.push_back({edge.source, edge.target, reason});
}

}  // namespace vestige::scan
