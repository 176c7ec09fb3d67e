#include "host/scan/join_scans.h"

#include <algorithm>

#include "host/scan/pose_choice.h"
#include "host/scan/submaps.h"

namespace vestige::scan {
namespace {

struct PairCandidate {
  std::size_t source, target;
  std::vector<PairMatch> matches;  // Equally good, as far as the two scans can tell.
  std::size_t judged_by = 0;       // The scans in both groups when it was last tried.
};

/// The same match with the evidence of the scans around both its ends, and the largest overlap among them. Nothing if
/// they refute it.
std::optional<PairMatch> pooled(const ScanGraph& graph, const Edge& edge, const PairSearch& search) {
  constexpr std::size_t kMostPairs = 6;
  PairMatch match = edge.match;
  Agreement all = match.agreement;
  for (const CrossPair& pair : graph.pairs_around(edge, kMostPairs)) {
    if (pair.a == edge.source && pair.b == edge.target) continue;
    const Pose b_from_a = pair.b_from_a(edge.match.target_from_source);
    const Agreement one = evaluate_alignment(graph.scans()[pair.a], graph.scans()[pair.b], b_from_a);
    all += one;
    match.has_twin = match.has_twin || (one.shared > edge.match.agreement.shared && search.has_twin(pair.a, pair.b));
    match.agreement.shared +=
        std::max(std::min(one.lesser_overlap(), match.agreement.overlap) - match.agreement.lesser_overlap(), 0.0);
    match.evidence += weigh_evidence(graph.scans()[pair.a], graph.scans()[pair.b], b_from_a);
  }
  return passes_verification(all) ? std::optional(match) : std::nullopt;
}

/// Keeps the matches that the hints between the two groups allow, and vouches for one that is clearly the nearest.
void apply_hints(const ScanGraph& graph, const std::vector<Hint>& hints, PairCandidate& candidate) {
  std::vector<PairMatch>& matches = candidate.matches;
  const auto miss = [&](const PairMatch& match) {
    return miss_of(hints, graph, {candidate.source, candidate.target, match});
  };
  if (!miss(matches.front())) return;
  const double least = miss(std::ranges::min(matches, {}, miss)).value_or(0);
  std::erase_if(matches, [&](const PairMatch& match) { return miss(match) > std::min(1.0, 1.5 * least); });
  if (matches.size() == 1 && matches[0].is_plausible()) matches[0].start = Start::hint;
}

/// Without those that differ from a better one only along their free motions.
std::vector<Pose> distinct_poses(const std::vector<PairMatch>& matches) {
  std::vector<Pose> poses;
  for (const PairMatch& match : matches) {
    const auto is_slid = [&](const Pose& pose) {
      return geometry::angle_between(pose, match.target_from_source) < radians(2);
    };
    if (match.is_plausible() || poses.size() < 2 || std::ranges::none_of(poses, is_slid))
      poses.push_back(match.target_from_source);
  }
  return poses;
}

std::string reason_for(Doubt doubt) {
  if (doubt == Doubt::conflicting)
    return "the best pose puts surfaces where the other scanner saw through, and more than people, doors and glass "
           "explain";
  return doubt == Doubt::plain
             ? "it is ambiguous: the scans share only bare planes, which would fit in other places too"
             : "it is ambiguous: the scans share too little of a site that repeats itself";
}

/// Returns whether the groups are one now.
bool accept_candidate(ScanGraph& graph, PairCandidate candidate, PairSearch& search) {
  constexpr std::size_t kMostRivals = 6;
  if (graph.together(candidate.source, candidate.target)) return true;
  Edge edge{candidate.source, candidate.target};
  apply_hints(graph, search.hints(), candidate);
  if (std::ranges::none_of(candidate.matches, &PairMatch::is_plausible)) {
    search.reject(edge, "no pose that fits lies where `hints` or `point_pairs` have it");
    return false;
  }
  for (PairMatch& match : candidate.matches)
    match.has_twin =
        match.has_twin || (!match.is_convincing() && (search.repeats(edge.source) || search.repeats(edge.target)));
  std::vector<PairMatch> standing;
  for (std::size_t i = 0; i < std::min(candidate.matches.size(), kMostRivals); ++i) {
    if (auto around = pooled(graph, {edge.source, edge.target, candidate.matches[i]}, search))
      standing.push_back(std::move(*around));
  }
  standing = best_matches(standing);
  const std::vector<Pose> fitting = distinct_poses(standing);
  if (standing.empty()) {
    search.reject(edge, "other scans saw through the space that it would fill");
  } else if (standing.size() > 1) {
    search.reject(edge, "it is ambiguous: several poses fit equally well, as in a symmetric hall", fitting);
  } else {
    edge.match = *std::ranges::find(candidate.matches, fitting[0].matrix(),
                                    [](const PairMatch& match) { return match.target_from_source.matrix(); });
    // More scans can supply detail, but they cannot excuse the pair's own conflicts.
    const Doubt doubt = doubt_about(edge.match) == Doubt::conflicting ? Doubt::conflicting : doubt_about(standing[0]);
    const bool has_start =
        edge.match.is_vouched_for() || (edge.match.start == Start::shared_frame && doubt != Doubt::conflicting);
    if (doubt == Doubt::none || has_start) {
      graph.add(edge);
    } else {
      search.reject(edge, reason_for(doubt), fitting);
    }
  }
  return graph.together(edge.source, edge.target);
}

void join_submaps(ScanGraph& graph, const Edge& weak, const std::vector<Hint>& hints) {
  const std::vector<Edge> edges = match_submaps(graph, weak.source, weak.target, weak.match.target_from_source);
  if (edges.empty() || miss_of(hints, graph, edges[0]) > 1.0) return;
  PairMatch whole{.has_twin = weak.match.has_twin};
  for (const auto& [source, target, match] : edges) {
    whole.agreement += match.agreement;
    whole.evidence += weigh_evidence(graph.scans()[source], graph.scans()[target], match.target_from_source);
  }
  if (weak.match.has_twin) whole.evidence.is_all_round = false;  // That has not been tried as a submap.
  if (doubt_about(whole) != Doubt::none) return;
  for (const Edge& edge : edges) graph.add(edge);
}

/// Each merge gives the others more scans to be judged by, so those that fail are tried again.
void accept_candidates(ScanGraph& graph, std::vector<PairCandidate>& candidates, PairSearch& search) {
  const auto has_grown = [&](std::size_t source, std::size_t target, std::size_t& judged_by) {
    const std::size_t scans = graph.group_size(source) + graph.group_size(target);
    return !graph.together(source, target) && std::exchange(judged_by, scans) != scans;
  };
  std::ranges::stable_sort(candidates, std::greater(), [](const PairCandidate& candidate) {
    return std::pair(is_spotless(candidate.matches.front()), candidate.matches.front().agreement.merit());
  });
  for (std::size_t edges = SIZE_MAX; edges != graph.edges().size();) {
    edges = graph.edges().size();
    for (PairCandidate& candidate : candidates) {
      if (has_grown(candidate.source, candidate.target, candidate.judged_by))
        accept_candidate(graph, candidate, search);
    }
    for (auto& [weak, judged_by] : search.weak_matches()) {
      if (edges == graph.edges().size() && has_grown(weak.source, weak.target, judged_by))
        join_submaps(graph, weak, search.hints());
    }
  }
}

}  // namespace

// Pooled, so that one pair with traffic cannot veto.
bool passes_verification(const Agreement& around) { return around.contradiction() <= 0.12; }

void join_scans(ScanGraph& graph, const std::vector<RankedPair>& pairs, int most_failures, const MatchPair& match_pair,
                PairSearch& search) {
  constexpr int kPatience = 30;  // Failures before doubtful matches stop waiting for better ones.
  constexpr std::size_t kFirstRanks = 2;
  std::vector<int> failures(graph.size());
  std::vector<PairCandidate> doubtful;
  int waited = 0;
  for (const auto& [source, target, rank] : pairs) {
    if (waited >= kPatience && rank >= kFirstRanks) {
      accept_candidates(graph, doubtful, search);
      waited = 0;
    }
    if (graph.together(source, target) || std::max(failures[source], failures[target]) >= most_failures) continue;
    const PairCandidate candidate{source, target, match_pair(source, target)};
    const auto need_not_wait = [](const PairMatch& match) {
      return match.is_convincing() && (!match.has_twin || is_spotless(match));
    };
    if (candidate.matches.size() == 1 && need_not_wait(candidate.matches.front()) &&
        accept_candidate(graph, candidate, search))
      continue;
    if (!candidate.matches.empty()) doubtful.push_back(candidate);
    ++failures[source];
    ++failures[target];
    ++waited;
  }
  accept_candidates(graph, doubtful, search);
}

}  // namespace vestige::scan
