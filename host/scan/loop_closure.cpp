#include "host/scan/loop_closure.h"

#include <algorithm>

#include "host/scan/join_scans.h"
#include "host/scan/joint_refinement.h"
#include "host/scan/pose_choice.h"
#include "host/scan/submaps.h"

namespace vestige::scan {
namespace {

constexpr int kShortRouteHops = 5;  // Within it, drift is small enough to judge a pair by where it lies.

/// Judges pairs where a graph has them, and remembers the verdict while they stay so.
class AgreementCache {
 public:
  const Agreement& of(const ScanGraph& graph, std::size_t source, std::size_t target) {
    const Pose pose = graph.relative(source, target);
    const auto [entry, is_new] = known_.try_emplace({source, target});
    if (is_new || !geometry::are_alike(entry->second.first, pose, 0.01 * graph.scans()[target].coarse_voxel_m, 1e-4))
      entry->second = {pose, evaluate_alignment(graph.scans()[source], graph.scans()[target], pose)};
    return entry->second.second;
  }

 private:
  std::map<std::pair<std::size_t, std::size_t>, std::pair<Pose, Agreement>> known_;
};

/// Each scan with its nearest few, where few links lie between them. The source is the later in the list.
std::set<std::pair<std::size_t, std::size_t>> close_pairs(const ScanGraph& graph, std::size_t per_scan) {
  std::set<std::pair<std::size_t, std::size_t>> pairs;
  for (std::size_t scan = 0; scan < graph.size(); ++scan) {
    const std::vector<Route> routes = graph.routes_from(scan);
    for (const std::size_t other : graph.nearest_to(scan, per_scan)) {
      if (routes[other].hops <= kShortRouteHops) pairs.emplace(std::max(scan, other), std::min(scan, other));
    }
  }
  return pairs;
}

/// A point for each match that the tree agrees with, less what its scans see through.
double score_of(const ScanGraph& tree, const std::vector<Edge>& others, AgreementCache& agreements) {
  constexpr double kPointsPerViolation = 20;
  double score = 0;
  // Merit only breaks ties.
  const auto worth = [](const Edge& edge) { return 1 + 0.01 * std::log1p(edge.match.agreement.merit()); };
  for (const Edge& edge : tree.edges()) score += worth(edge);
  for (const Edge& edge : others) score += tree.closes(edge) ? worth(edge) : 0;
  for (const auto& [source, target] : close_pairs(tree, 4)) {
    const Agreement& agreement = agreements.of(tree, source, target);
    score -= kPointsPerViolation * std::max(agreement.free_space_violation - 0.035 * agreement.shared, 0.0);
  }
  return score;
}

/// The tree's weakest edges between the ends of `edge`.
std::vector<std::size_t> suspects_of(const ScanGraph& tree, const Edge& edge) {
  constexpr std::size_t kMostSuspects = 6;
  const std::vector<Route> routes = tree.routes_from(edge.source);
  std::vector<std::size_t> suspects;
  for (std::size_t at = edge.target; at != edge.source;) {
    const Edge& step = tree.edges()[suspects.emplace_back(routes[at].last_edge)];
    at = step.source + step.target - at;
  }
  std::ranges::stable_sort(suspects, {}, [&](std::size_t i) { return tree.edges()[i].match.agreement.merit(); });
  suspects.resize(std::min(suspects.size(), kMostSuspects));
  return suspects;
}

std::vector<Edge> edges_closing(const ScanGraph& graph, std::size_t source, std::size_t target, PairSearch& search) {
  std::vector<Pose> guesses = {graph.relative(source, target)};
  std::vector<Edge> edges;
  for (const PairMatch& match : search.from_guess(source, target, guesses[0], Start::neighbours)) {
    const Edge edge{source, target, match};
    if (!graph.closes(edge)) continue;
    guesses.push_back(match.target_from_source);
    if (match.is_convincing() && passes_verification(graph.agreement_around(edge))) edges.push_back(edge);
  }
  if (edges.size() > 1) return {};
  // Scans that were taken one after the other have better starts than a route round the whole loop.
  if (const auto start = relative_start(graph.scans()[source], graph.scans()[target])) guesses.push_back(*start);
  for (; edges.empty() && !guesses.empty(); guesses.pop_back()) {
    if (!graph.closes({source, target, {guesses.back()}})) continue;
    edges = match_submaps(graph, source, target, guesses.back());
    std::erase_if(edges, [&](const Edge& edge) { return !graph.closes(edge); });
  }
  return edges;
}

}  // namespace

std::vector<Edge> loop_closure_candidates(const ScanGraph& tree, const std::vector<RankedPair>& similar,
                                          PairSearch& search) {
  AgreementCache agreements;
  std::set<std::pair<std::size_t, std::size_t>> pairs = close_pairs(tree, 4);
  std::erase_if(pairs, [&](const auto& pair) {
    const Agreement& agreement = agreements.of(tree, pair.first, pair.second);
    return agreement.free_space_violation < 0.05 || passes_verification(agreement);
  });
  for (const auto& [source, target, rank] : similar) {
    const bool is_due = rank < 2 || search.has_tried(source, target);
    if (is_due && tree.together(source, target) &&
        !PairMatch{.agreement = agreements.of(tree, source, target)}.is_plausible())
      pairs.emplace(source, target);
  }
  std::vector<Edge> candidates;
  for (const auto& [source, target] : pairs) {
    if (tree.are_linked(source, target)) continue;
    const std::vector<PairMatch> matches = search.anywhere(source, target);
    if (is_settled(matches) && matches.front().is_convincing()) candidates.push_back({source, target, matches.front()});
  }
  return candidates;
}

void verify_loop_closures(ScanGraph& tree, std::vector<Edge> candidates, PairSearch& search) {
  AgreementCache agreements;
  for (std::size_t i = 0; i < candidates.size(); ++i) {
    if (tree.closes(candidates[i])) continue;
    std::pair best(tree, candidates);
    double best_score = score_of(tree, candidates, agreements);
    for (const std::size_t suspect : suspects_of(tree, candidates[i])) {
      std::vector<Edge> edges = tree.edges();
      std::vector<Edge> others = candidates;
      std::swap(edges[suspect], others[i]);
      ScanGraph swapped(tree.scans());
      for (const Edge& edge : edges) swapped.add(edge);
      if (!swapped.closes(edges[suspect])) continue;  // Other edges held the old pose.
      if (const double score = score_of(swapped, others, agreements); score > best_score) {
        best = {swapped, others};
        best_score = score;
      }
    }
    std::tie(tree, candidates) = std::move(best);
  }
  for (const Edge& edge : candidates) {
    if (tree.closes(edge)) {
      tree.add(edge);
      optimise_poses(tree);
    } else {
      search.reject(edge, "the loop that it makes with other links does not close");
    }
  }
}

void reinforce_weak_links(ScanGraph& graph) {
  constexpr double kWeakOverlap = 0.45;
  for (std::size_t i = 0, end = graph.edges().size(); i < end; ++i) {
    const Edge weak = graph.edges()[i];
    if (weak.match.agreement.overlap >= kWeakOverlap && weak.match.start != Start::neighbours) continue;
    const auto is_common = [&](std::size_t scan) {
      return scan != weak.source && scan != weak.target && graph.are_linked(scan, weak.source) &&
             graph.are_linked(scan, weak.target);
    };
    if (std::ranges::any_of(graph.nearest_to(weak.source, graph.size()), is_common)) continue;
    ScanGraph without(graph.scans());
    for (std::size_t other = 0; other < graph.edges().size(); ++other) {
      if (other != i) without.add(graph.edges()[other]);
    }
    const int detour = without.routes_from(weak.source)[weak.target].hops;
    if (detour >= 0 && detour <= kShortRouteHops) continue;
    for (const Edge& edge : match_submaps(without, weak.source, weak.target, weak.match.target_from_source)) {
      if (!graph.are_linked(edge.source, edge.target) && graph.closes(edge)) graph.add(edge);
    }
  }
}

void link_neighbours(ScanGraph& graph) {
  constexpr std::size_t kNeighboursEvaluated = 6;
  constexpr std::size_t kLinksPerScan = 4;
  std::vector<Edge> edges;
  for (const auto& [source, target] : close_pairs(graph, kNeighboursEvaluated)) {
    if (graph.are_linked(source, target)) continue;
    const Agreement agreement =
        evaluate_alignment(graph.scans()[source], graph.scans()[target], graph.relative(source, target));
    if (agreement.overlap >= 0.12) edges.push_back({source, target, {.agreement = agreement}});
  }
  std::ranges::stable_sort(edges, std::greater(), [](const Edge& edge) { return edge.match.agreement.support; });
  for (auto& [source, target, match] : edges) {
    if (std::min(graph.degree(source), graph.degree(target)) >= kLinksPerScan) continue;
    const double contradiction = match.agreement.contradiction();
    match = match_near(graph.scans()[source], graph.scans()[target], graph.relative(source, target), Start::neighbours);
    // Where little holds it, ICP may slide off to make two passers-by into one.
    if (is_clearly_more(match.agreement.contradiction(), contradiction + 0.005)) continue;
    // The other links have fixed both scans, so this one may have degenerate directions.
    const bool fits =
        match.is_plausible() || (match.agreement.overlap >= 0.3 && match.agreement.contradiction() <= 0.035);
    if (fits && graph.closes({source, target, match})) graph.add({source, target, match});
  }
}

void close_long_loops(ScanGraph& graph, PairSearch& search) {
  constexpr int kMostTries = 2;
  const std::vector<PreparedScan>& scans = graph.scans();
  std::vector<int> tries(graph.size());
  std::set<std::pair<std::size_t, std::size_t>> tried;
  for (bool has_closed = true; has_closed;) {
    has_closed = false;
    std::vector<std::tuple<double, std::size_t, std::size_t>> pairs;
    for (std::size_t source = 0; source < graph.size(); ++source) {
      const std::vector<Route> routes = graph.routes_from(source);
      for (std::size_t target = 0; target < source; ++target) {
        const double apart_m = graph.distance_m(source, target);
        const Route& route = routes[target];
        const double reach_m = std::max(scans[source].spread_m, scans[target].spread_m);
        if (route.hops > kShortRouteHops && route.length_m > 3 * apart_m && apart_m < reach_m + graph.drift_m(route))
          pairs.emplace_back(apart_m, source, target);
      }
    }
    std::ranges::sort(pairs);
    for (const auto& [apart_m, source, target] : pairs) {
      if (std::max(tries[source], tries[target]) >= kMostTries || !tried.emplace(source, target).second) continue;
      ++tries[source];
      ++tries[target];
      const std::vector<Edge> closing = edges_closing(graph, source, target, search);
      if (closing.empty()) continue;
      for (const Edge& edge : closing) graph.add(edge);
      optimise_poses(graph);
      has_closed = true;
      break;
    }
  }
}

}  // namespace vestige::scan
