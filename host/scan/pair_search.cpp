#include "host/scan/pair_search.h"

#include <algorithm>

#include "kernels/runtime/median.h"

namespace vestige::scan {

const std::vector<PairMatch>& PairSearch::anywhere(std::size_t source, std::size_t target) {
  tried_.emplace(source, target);
  const auto [entry, is_new] = found_.try_emplace({source, target});
  if (!is_new) return entry->second;
  const std::vector<PairMatch> matches = matcher_.match(scans_[source], scans_[target]);
  entry->second = best_matches(matches);
  const auto is_hint = [](const PairMatch& match) {
    return match.agreement.overlap >= 0.4 && match.agreement.contradiction() <= 0.035;
  };
  if (entry->second.empty() && std::ranges::any_of(matches, is_hint)) {
    hints_.push_back({source, target, std::ranges::max(matches, {}, [&](const PairMatch& match) {
                        return is_hint(match) ? match.agreement.merit() : 0;
                      })});
  }
  return entry->second;
}

std::vector<PairMatch> PairSearch::from_guess(std::size_t source, std::size_t target, const Pose& guess, Start start) {
  tried_.emplace(source, target);
  PairMatch near = match_near(scans_[source], scans_[target], guess, start);
  if (!near.is_convincing()) {
    // A far start slides further along whatever is weakly held, so it must do clearly better.
    const PairMatch far = match_near(scans_[source], scans_[target], guess, start, true);
    if (far.is_convincing() || !near.is_plausible() ||
        (far.is_plausible() && far.agreement.merit() > 2 * near.agreement.merit()))
      near = far;
  }
  if (!near.is_plausible()) return anywhere(source, target);
  // One bay further down a nave fits nearly as well. It shows as more contradiction than the site's other pairs have.
  const double usual = contradictions_.size() < 3 ? 0 : kernels::median(contradictions_);
  std::vector<PairMatch> matches = {near};
  if (!(near.is_convincing() || near.agreement.is_clean()) ||
      is_clearly_more(near.agreement.contradiction(), 2 * usual)) {
    std::ranges::copy_if(anywhere(source, target), std::back_inserter(matches), [&](const PairMatch& match) {
      return match.is_convincing() && !geometry::are_alike(match.target_from_source, near.target_from_source,
                                                           2 * scans_[target].coarse_voxel_m, radians(5));
    });
    matches = best_matches(matches);
  }
  contradictions_.push_back(matches.front().agreement.contradiction());
  return matches;
}

void PairSearch::reject(const Edge& edge, const std::string& reason) {
  std::erase_if(rejected_,
                [&](const RejectedMatch& old) { return old.source == edge.source && old.target == edge.target; });
  rejected_.push_back({edge.source, edge.target, reason});
}

}  // namespace vestige::scan
