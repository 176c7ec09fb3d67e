#include "host/scan/pair_search.h"

#include <algorithm>

#include "host/scan/pose_choice.h"
#include "kernels/runtime/median.h"

namespace vestige::scan {

std::vector<PairMatch> PairSearch::anywhere(std::size_t source, std::size_t target, bool is_thorough) {
  tried_.emplace(source, target);
  const auto [entry, is_new] = found_.try_emplace({source, target});
  auto& [matches, is_by_features] = entry->second;
  if (is_new) matcher_.match_quickly(scans_[source], scans_[target], matches);
  std::vector<PairMatch> best = best_matches(matches);
  const bool is_good = is_settled(best) || (best.size() > 1 && best[0].is_convincing() && best[0].agreement.is_clean());
  if (is_thorough && !is_good && !std::exchange(is_by_features, true)) {
    matcher_.match_by_features(scans_[source], scans_[target], matches);
    best = best_matches(matches);
  } else if (!is_new) {
    return best;
  }
  if (!best.empty() && best[0].has_twin) with_twins_.insert(std::minmax(source, target));
  if (!best.empty() && best[0].has_twin && best[0].is_convincing() && is_spotless(best[0]))
    repeating_.insert({source, target});
  const auto is_weak = [](const PairMatch& match) {
    return match.agreement.overlap >= 0.4 && match.agreement.contradiction() <= 0.035;
  };
  if (best.empty() && std::ranges::any_of(matches, is_weak)) {
    weak_.push_back({{source, target, std::ranges::max(matches, {}, [&](const PairMatch& match) {
                        return is_weak(match) ? match.agreement.merit() : 0;
                      })}});
    weak_.back().edge.match.has_twin = std::ranges::count_if(matches, is_weak) > 1;
  }
  return best;
}

std::vector<PairMatch> PairSearch::from_guess(std::size_t source, std::size_t target, const Pose& guess, Start start) {
  tried_.emplace(source, target);
  AlignOptions options{.texture_reach_m = scans_[target].far_icp_options().max_distance_m};
  PairMatch near = match_near(scans_[source], scans_[target], guess, start, options);
  if (!near.is_convincing()) {
    // A far start slides further along whatever is weakly held, so it must do clearly better.
    options.starts_far = true;
    const PairMatch far = match_near(scans_[source], scans_[target], guess, start, options);
    if (far.is_convincing() || !near.is_plausible() ||
        (far.is_plausible() && far.agreement.merit() > 2 * near.agreement.merit()))
      near = far;
  }
  if (!near.is_plausible()) return anywhere(source, target);
  // One bay further down a nave fits nearly as well. It shows as more contradiction than the site's other pairs have.
  const double usual = contradictions_.size() < 3 ? 0 : kernels::median(contradictions_);
  std::vector<PairMatch> matches = {weighed(scans_[source], scans_[target], near)};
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

std::vector<PairMatch> PairSearch::from_hint(const Hint& hint) {
  tried_.emplace(hint.source, hint.target);
  const std::vector<Pose> guesses = guess_from_hint(scans_, hint);
  std::vector<PairMatch> matches;
  matcher_.match_from(scans_[hint.source], scans_[hint.target], guesses, matches);
  // Along a free motion, only the pose that the hint itself gives is the user's.
  const std::size_t own = hint.pairs_m.size() > 1 ? 1 : 0;
  for (std::size_t i = matches.size(); i-- > 0;) {
    const PairMatch& match = matches[i];
    const bool is_free = !match.degeneracy.directions.empty() && !match.brightness_sigma_m;
    if (hint.miss_m(match.target_from_source) > hint.reach_m || (i >= own && is_free))
      matches.erase(matches.begin() + static_cast<std::ptrdiff_t>(i));
  }
  return best_matches(matches);
}

void PairSearch::reject(const Edge& edge, const std::string& reason, std::vector<Pose> fitting) {
  std::erase_if(rejected_,
                [&](const RejectedMatch& old) { return old.source == edge.source && old.target == edge.target; });
  for (Pose& pose : fitting)
    pose =
        Eigen::Translation3d(scans_[edge.target].middle_m) * pose * Eigen::Translation3d(-scans_[edge.source].middle_m);
  rejected_.push_back({edge.source, edge.target, reason, std::move(fitting)});
}

}  // namespace vestige::scan
