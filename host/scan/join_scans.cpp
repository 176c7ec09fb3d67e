#include "host/scan/join_scans.h"

#include <algorithm>

#include "host/scan/submaps.h"

namespace vestige::scan {
namespace {

struct PairCandidate {
  std::size_t source, target;
  std::vector<PairMatch> matches;  // Equally good, as far as the two scans can tell.
};

/// Returns whether the groups are one now.
bool accept_candidate(ScanGraph& graph, const PairCandidate& candidate, PairSearch& search) {
  if (graph.together(candidate.source, candidate.target)) return true;
  std::vector<std::pair<double, Edge>> standing;
  for (const PairMatch& match : candidate.matches) {
    const Edge edge{candidate.source, candidate.target, match};
    if (const Agreement around = graph.agreement_around(edge); passes_verification(around))
      standing.emplace_back(around.contradiction(), edge);
  }
  std::ranges::stable_sort(standing, {}, &std::pair<double, Edge>::first);
  if (standing.empty()) {
    search.reject({candidate.source, candidate.target}, "other scans saw through the space that it would fill");
  } else if (standing.size() > 1 && !is_clearly_more(standing[1].first, standing[0].first)) {
    search.reject({candidate.source, candidate.target}, "several poses fit equally well, as in a symmetric hall");
  } else {
    graph.add(standing.front().second);
  }
  return graph.together(candidate.source, candidate.target);
}

/// Each merge gives the others more scans to be judged by, so those that fail are tried again.
void accept_candidates(ScanGraph& graph, std::vector<PairCandidate>& candidates, PairSearch& search) {
  std::ranges::stable_sort(candidates, std::greater(),
                           [](const PairCandidate& candidate) { return candidate.matches.front().agreement.merit(); });
  for (std::size_t edges = SIZE_MAX; edges != graph.edges().size();) {
    edges = graph.edges().size();
    std::erase_if(candidates,
                  [&](const PairCandidate& candidate) { return accept_candidate(graph, candidate, search); });
  }
  for (const auto& [source, target, match] : search.take_hints()) {
    if (graph.together(source, target)) continue;
    for (const Edge& edge : match_submaps(graph, source, target, match.target_from_source)) graph.add(edge);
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
    if (candidate.matches.size() == 1 && candidate.matches.front().is_convincing() &&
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
