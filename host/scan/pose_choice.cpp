#include "host/scan/pose_choice.h"

#include <algorithm>

namespace vestige::scan {
namespace {

constexpr double kAlikeTextures = 0.4;
constexpr double kSpotlessShare = 0.002;
constexpr double kNoisyPoints = 2;

double merit_of(const PairMatch& match) {
  const Evidence& evidence = match.evidence;
  return std::sqrt(evidence.weight()) / (0.001 + evidence.objection() / std::max(evidence.shared, 1.0));
}

bool has_more_conflicts(const PairMatch& match, const PairMatch& other) {
  constexpr double kStrayPoints = 5;
  const double scale = std::min(1.0, match.evidence.shared / std::max(other.evidence.shared, 1.0));
  return match.evidence.objection() > 3 * scale * other.evidence.objection() + kStrayPoints;
}

/// Shared ground alone makes no twin, however uneven it is.
bool is_twin(const PairMatch& match, const PairMatch& of) {
  const bool is_held = match.agreement.support > std::max(0.07 * of.agreement.support, 0.001);
  // Scans that see all round leave a wrong pose nowhere to hide, so one that conflicts far more is refuted.
  const auto conflict_share = [](const PairMatch& one) { return one.evidence.conflicts / one.evidence.shared; };
  const bool is_refuted = of.evidence.is_all_round && conflict_share(match) > 4 * conflict_share(of);
  return match.evidence.detail > 0.3 * of.evidence.detail &&
         (is_held || match.evidence.shared > 0.4 * of.evidence.shared) &&
         match.evidence.conflicts < (is_held && !is_refuted ? 0.2 : 0.1) * match.evidence.shared;
}

bool is_upright(const PairMatch& match) { return match.target_from_source.linear()(2, 2) > std::cos(radians(20)); }

}  // namespace

std::vector<PairMatch> best_matches(std::vector<PairMatch> matches) {
  const std::vector<PairMatch> all = matches;
  const auto keep = [&](const auto& test) {
    if (std::ranges::any_of(matches, [&](const PairMatch& match) { return match.is_plausible() && test(match); }))
      std::erase_if(matches, std::not_fn(test));
  };
  const auto best = [&] {
    return std::ranges::max(matches, {},
                            [](const PairMatch& match) { return match.is_plausible() ? merit_of(match) : -1; });
  };
  if (std::ranges::none_of(matches, &PairMatch::is_plausible)) return {};
  // Ornament repeats as well, so brightness counts only among the poses that free space leaves standing.
  keep([first = best()](const PairMatch& match) {
    return !has_more_conflicts(match, first) || match.evidence.weight() > 2 * first.evidence.weight();
  });
  const int most_landmarks = std::ranges::max(matches, {}, &PairMatch::landmarks).landmarks;
  keep([&](const PairMatch& match) { return most_landmarks < kManyLandmarks || 3 * match.landmarks > most_landmarks; });
  const double most_alike = std::ranges::max(matches, {}, &PairMatch::texture_correlation).texture_correlation;
  keep([&](const PairMatch& match) {
    return most_alike < kAlikeTextures || 2 * match.texture_correlation > most_alike;
  });
  keep([first = best()](const PairMatch& match) {
    return !has_more_conflicts(match, first) &&
           (match.is_vouched_for() || 4 * match.evidence.weight() > first.evidence.weight());
  });
  keep([&](const PairMatch& match) { return match.landmarks >= 6 && 3 * match.landmarks > 2 * most_landmarks; });
  keep([](const PairMatch& match) { return match.is_vouched_for(); });
  keep(is_upright);
  std::ranges::stable_sort(matches, std::greater(),
                           [](const PairMatch& match) { return std::pair(match.is_plausible(), merit_of(match)); });
  for (PairMatch& match : matches) {
    for (const PairMatch& other : all) {
      if (other.target_from_source.matrix() == match.target_from_source.matrix() || !is_twin(other, match)) continue;
      match.has_twin = true;
      match.twin_weight = std::max(match.twin_weight, other.evidence.weight() / match.evidence.weight());
    }
  }
  return matches;
}

bool is_spotless(const PairMatch& match) {
  return match.evidence.unexcused() <= kSpotlessShare * match.evidence.weight() + kNoisyPoints;
}

Doubt doubt_about(const PairMatch& match) {
  const Evidence& evidence = match.evidence;
  const double overlap = match.agreement.lesser_overlap();
  const bool is_painted =
      match.landmarks >= kManyLandmarks || match.brightness_sigma_m || match.texture_correlation >= kAlikeTextures;
  // Scans that see all round and share much would show any other pose that fits.
  const bool is_whole = evidence.is_all_round && overlap > 0.3;
  // A street has cars that come and go, and rich detail to make up for them. In a nave, one chest in the wrong place
  // may be all that tells its ends apart.
  const bool may_repeat = match.has_twin || evidence.detail < 0.15 * evidence.shared;
  double allowed =
      0.2 * std::min(overlap / 0.3, 1.0) * (is_painted ? 1 : std::min(match.agreement.support / 0.01, 1.0));
  if (may_repeat)
    allowed = match.landmarks >= 2 * kManyLandmarks || (is_whole && !match.has_twin)
                  ? 0.1
                  : (is_whole ? 0.01 : kSpotlessShare);
  if (evidence.unexcused() > allowed * evidence.weight() + kNoisyPoints) return Doubt::conflicting;
  if (is_painted) return Doubt::none;
  // Where a wrong pose fits more, the lack of conflicts may only show that little is shared.
  if ((match.twin_weight > 2 && overlap < 0.5) || (match.twin_weight > 1 && overlap < 0.3)) return Doubt::slight;
  if (is_whole) return Doubt::none;
  if (evidence.detail < 0.005 * evidence.shared) return Doubt::plain;
  return overlap < (match.has_twin ? 0.25 : 0.1) && (may_repeat || evidence.detail < 0.35 * evidence.shared)
             ? Doubt::slight
             : Doubt::none;
}

}  // namespace vestige::scan
