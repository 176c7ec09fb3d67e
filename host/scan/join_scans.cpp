#include "host/scan/join_scans.h"

#include <algorithm>

#include "host/scan/submaps.h"

namespace vestige::scan {
namespace {

struct Offer {
  std::size_t source, target;
  std::vector<PairMatch> matches;  // Equally good, as far as the two scans can tell.
};

/// Returns whether the groups are one now.
bool take_offer(ScanGraph& graph, const Offer& offer, PairSearch& search) {
  if (graph.together(offer.source, offer.target)) return true;
  std::vector<std::pair<double, Edge>> standing;
  for (const PairMatch& match : offer.matches) {
    const Edge edge{offer.source, offer.target, match};
    if (const Agreement around = graph.agreement_around(edge); is_borne_out(around))
      standing.emplace_back(around.contradiction(), edge);
  }
  std::ranges::stable_sort(standing, {}, &std::pair<double, Edge>::first);
  if (standing.empty()) {
    search.reject({offer.source, offer.target}, "other scans saw through the space that it would fill");
  } else if (standing.size() > 1 && !is_clearly_more(standing[1].first, standing[0].first)) {
    search.reject({offer.source, offer.target}, "several poses fit equally well, as in a symmetric hall");
  } else {
    graph.add(standing.front().second);
  }
  return graph.together(offer.source, offer.target);
}

/// Each merge gives the others more scans to be judged by, so those that fail are tried again.
void take_offers(ScanGraph& graph, std::vector<Offer>& offers, PairSearch& search) {
  std::ranges::stable_sort(offers, std::greater(),
                           [](const Offer& offer) { return offer.matches.front().agreement.merit(); });
  for (std::size_t edges = SIZE_MAX; edges != graph.edges().size();) {
    edges = graph.edges().size();
    std::erase_if(offers, [&](const Offer& offer) { return take_offer(graph, offer, search); });
  }
  for (const auto& [source, target, match] : search.take_hints()) {
    if (graph.together(source, target)) continue;
    for (const Edge& edge : match_local_maps(graph, source, target, match.target_from_source)) graph.add(edge);
  }
}

}  // namespace

// Pooled, so that one pair with traffic cannot veto.
bool is_borne_out(const Agreement& around) { return around.contradiction() <= 0.12; }

void join_scans(ScanGraph& graph, const std::vector<RankedPair>& pairs, int most_failures, const MatchPair& match_pair,
                PairSearch& search) {
  constexpr int kPatience = 30;  // Failures before doubtful matches stop waiting for better ones.
  constexpr std::size_t kFirstRanks = 2;
  std::vector<int> failures(graph.size());
  std::vector<Offer> doubtful;
  int waited = 0;
  for (const auto& [source, target, rank] : pairs) {
    if (waited >= kPatience && rank >= kFirstRanks) {
      take_offers(graph, doubtful, search);
      waited = 0;
    }
    if (graph.together(source, target) || std::max(failures[source], failures[target]) >= most_failures) continue;
    const Offer offer{source, target, match_pair(source, target)};
    if (offer.matches.size() == 1 && offer.matches.front().is_convincing() && take_offer(graph, offer, search))
      continue;
    if (!offer.matches.empty()) doubtful.push_back(offer);
    ++failures[source];
    ++failures[target];
    ++waited;
  }
  take_offers(graph, doubtful, search);
}

}  // namespace vestige::scan
