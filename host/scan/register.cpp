#include "host/scan/register.h"

#include <algorithm>

#include "host/scan/join_scans.h"
#include "host/scan/joint_refinement.h"
#include "host/scan/loop_closure.h"
#include "host/scan/registration_result.h"
#include "host/scan/submaps.h"
#include "vestige/error.h"

namespace vestige::scan {
namespace {

/// Scans without poses may have been moved into one frame already. Then most have their scanner away from the origin.
void start_in_shared_frame(std::vector<ReducedScan>& scans) {
  const auto is_moved = [](const ReducedScan& scan) {
    return !scan.scanner_m || scan.scanner_m->norm() > 10 * scan.coarse_voxel_m;
  };
  if (std::ranges::any_of(scans, [](const ReducedScan& scan) { return scan.start.has_value(); }) ||
      3 * std::ranges::count_if(scans, is_moved) < 2 * (std::ssize(scans) - 1)) {
    return;
  }
  for (ReducedScan& scan : scans) scan.start = Pose::Identity();
}

void join_by_hints(ScanGraph& graph, PairSearch& search) {
  for (const Hint& hint : search.hints()) {
    if (!graph.scans()[hint.source].is_usable() || !graph.scans()[hint.target].is_usable()) continue;
    join_scans(
        graph, {{hint.source, hint.target, 0}}, 1, [&](std::size_t, std::size_t) { return search.from_hint(hint); },
        search);
  }
}

void join_by_starts(ScanGraph& graph, bool are_measured, PairSearch& search) {
  constexpr std::size_t kNearestTried = 6;
  const std::vector<PreparedScan>& scans = graph.scans();
  const auto count = static_cast<Eigen::Index>(scans.size());
  Eigen::MatrixXd apart_m = Eigen::MatrixXd::Constant(count, count, INFINITY);
  for (Eigen::Index a = 0; a < count; ++a) {
    for (Eigen::Index b = 0; b < count; ++b) {
      const std::optional<Pose> b_from_a = relative_start(scans[a], scans[b]);
      if (!b_from_a || !scans[a].is_usable() || !scans[b].is_usable()) continue;
      const double distance_m = (*b_from_a * scans[a].scanner_m - scans[b].scanner_m).norm();
      if (distance_m < 3 * (scans[a].spread_m + scans[b].spread_m)) apart_m(a, b) = distance_m;
    }
  }
  const std::vector<RankedPair> pairs = rank_pairs(apart_m);
  const auto guess = [&](std::size_t source, std::size_t target) {
    return relative_start(scans[source], scans[target]).value_or(Pose::Identity());
  };
  join_scans(
      graph, pairs, kNearestTried,
      [&](std::size_t source, std::size_t target) {
        return search.from_guess(source, target, guess(source, target),
                                 are_measured ? Start::poses : Start::shared_frame);
      },
      search);
  for (const auto& [source, target, rank] : pairs) {
    if (rank >= 2 || graph.together(source, target)) continue;
    for (const Edge& edge : match_submaps(graph, source, target, guess(source, target))) graph.add(edge);
  }
}

/// Sets the cost of each pair that is `left_out` to infinity.
Eigen::MatrixXd without(Eigen::MatrixXd cost,
                        const std::function<bool(std::size_t source, std::size_t target)>& left_out) {
  for (Eigen::Index source = 0; source < cost.rows(); ++source) {
    for (Eigen::Index target = 0; target < source; ++target) {
      if (left_out(source, target)) cost(source, target) = cost(target, source) = INFINITY;
    }
  }
  return cost;
}

/// Without starts. Returns the pairs that look most alike.
std::vector<RankedPair> join_by_search(ScanGraph& graph, const RegisterOptions& options,
                                       const kernels::Backend& backend, PairSearch& search) {
  constexpr int kMostFailures = 10;
  constexpr std::size_t kShortlisted = 8;
  constexpr std::size_t kMostDoubtful = 30;
  constexpr std::size_t kLargestSmallGroup = 6;
  const std::vector<PreparedScan>& scans = graph.scans();
  const auto is_whole = [&] { return graph.group_size(0) == graph.size(); };
  const auto join = [&](const std::vector<RankedPair>& pairs, int most_failures, bool is_thorough) {
    join_scans(
        graph, pairs, options.tries_all_pairs ? INT32_MAX : most_failures,
        [&](std::size_t source, std::size_t target) { return search.anywhere(source, target, is_thorough); }, search);
  };
  std::vector<RankedPair> similar;
  if (options.uses_features) {
    const Eigen::MatrixXd cost = plan_dissimilarity(scans);
    similar = shortlist_pairs(scans, cost, options.tries_all_pairs ? graph.size() : kShortlisted,
                              options.tries_all_pairs ? SIZE_MAX : kMostDoubtful);
    join(similar, kMostFailures, false);
    // What is left to find lies between the groups, where a scan's best partners are others than before.
    for (std::size_t edges = 0; edges != graph.edges().size() && !is_whole();) {
      edges = graph.edges().size();
      const auto is_done = [&](std::size_t a, std::size_t b) { return graph.together(a, b) || search.has_tried(a, b); };
      join(shortlist_pairs(scans, without(cost, is_done), kShortlisted, kMostDoubtful / 3), kMostFailures, false);
    }
  }
  // Features are slow, and two large groups have too many pairs for them.
  const auto is_spared = [&](std::size_t a, std::size_t b) {
    return graph.together(a, b) || (!options.tries_all_pairs && options.uses_features &&
                                    std::min(graph.group_size(a), graph.group_size(b)) > kLargestSmallGroup);
  };
  const Eigen::MatrixXd open = without(Eigen::MatrixXd::Zero(std::ssize(scans), std::ssize(scans)), is_spared);
  if (open.array().isFinite().count() == open.rows()) return similar;
  const Eigen::MatrixXd cost = dissimilarity(scans, options.uses_features, backend);
  const bool was_loose = 2 * graph.edges().size() < graph.size();
  join(rank_pairs(cost + open), kMostFailures, true);
  return was_loose ? rank_pairs(cost) : similar;
}

}  // namespace

Registration register_scans(std::vector<ReducedScan> scans, const RegisterOptions& options,
                            const kernels::Backend& backend) {
  if (scans.empty()) throw InputError("registration needs at least one scan");
  const auto start = [&](const std::string& stage) {
    if (options.on_stage) options.on_stage(stage);
  };
  const bool has_measured_starts =
      std::ranges::any_of(scans, [](const ReducedScan& scan) { return scan.start.has_value(); });
  start_in_shared_frame(scans);
  const std::vector<PreparedScan> prepared = prepare(std::move(scans), backend);
  ScanGraph graph(prepared);
  PairSearch search(prepared, PairMatcher(backend, options.uses_features, options.seed),
                    make_hints(prepared, options.hints, options.point_pairs));

  start("find pairs");
  join_by_hints(graph, search);
  join_by_starts(graph, has_measured_starts, search);
  std::vector<RankedPair> similar;
  if (graph.group_size(0) < graph.size()) similar = join_by_search(graph, options, backend, search);
  start("close loops");
  verify_loop_closures(graph, loop_closure_candidates(graph, similar, search), search);
  link_neighbours(graph);
  optimise_poses(graph);
  close_long_loops(graph, search);
  reinforce_weak_links(graph);
  optimise_poses(graph);
  start("fit all poses");
  const std::vector<LinearisedEdge> linearised = refine_jointly(graph, options.metric);
  Registration result = adjusted_result(graph, linearised, search.rejected(), options);
  result.pairs_tried = search.pairs_tried();
  return result;
}

}  // namespace vestige::scan
