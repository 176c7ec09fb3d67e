#include "host/scan/register.h"

#include <algorithm>

#include "host/scan/join_scans.h"
#include "host/scan/joint_refinement.h"
#include "host/scan/loop_closure.h"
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

std::size_t choose_world(const ScanGraph& graph, bool first_is_world) {
  std::size_t world = 0;
  for (std::size_t scan = 1; scan < graph.size() && !first_is_world && graph.group_size(0) == 1; ++scan) {
    if (graph.group_size(scan) > graph.group_size(world)) world = scan;
  }
  return world;
}

std::string why_not_registered(const ScanGraph& graph, std::size_t scan, std::size_t world,
                               const std::vector<RejectedMatch>& rejected) {
  if (!graph.scans()[scan].is_usable()) return "it has too few points";
  for (const RejectedMatch& match : rejected) {
    const auto joins = [&](std::size_t a, std::size_t b) {
      return graph.together(a, scan) && graph.together(b, world);
    };
    if (joins(match.source, match.target) || joins(match.target, match.source))
      return "a match was thrown out: " + match.reason;
  }
  if (graph.group_size(scan) > 1)
    return "it is one of " + std::to_string(graph.group_size(scan)) +
           " scans that fit each other, but none of the placed ones";
  return "no overlap was found that fixes its pose";
}

}  // namespace

Registration register_scans(std::vector<ReducedScan> scans, const RegisterOptions& options,
                            const kernels::Backend& backend) {
  constexpr int kMostFailures = 10;
  if (scans.empty()) throw InputError("registration needs at least one scan");
  const auto start = [&](const std::string& stage) {
    if (options.on_stage) options.on_stage(stage);
  };
  const bool has_measured_starts =
      std::ranges::any_of(scans, [](const ReducedScan& scan) { return scan.start.has_value(); });
  start_in_shared_frame(scans);
  const std::vector<PreparedScan> prepared = prepare(std::move(scans), backend);
  ScanGraph graph(prepared);
  PairSearch search(prepared, PairMatcher(backend, options.uses_features, options.seed));

  start("find pairs");
  join_by_starts(graph, has_measured_starts, search);
  std::vector<RankedPair> similar;
  if (graph.group_size(0) < graph.size()) {
    similar = rank_pairs(dissimilarity(prepared, options.uses_features, backend));
    join_scans(
        graph, similar, options.tries_all_pairs ? INT32_MAX : kMostFailures,
        [&](std::size_t source, std::size_t target) { return search.anywhere(source, target); }, search);
  }
  start("close loops");
  verify_loop_closures(graph, loop_closure_candidates(graph, similar, search), search);
  link_neighbours(graph);
  optimise_poses(graph);
  close_long_loops(graph, search);
  reinforce_weak_links(graph);
  optimise_poses(graph);
  start("fit all poses");
  const std::vector<Correspondences> correspondences = refine_jointly(graph, options.metric);

  Registration result{.world = choose_world(graph, options.first_is_world),
                      .rejected = search.rejected(),
                      .pairs_tried = search.pairs_tried()};
  const auto world_from_middle = [&](std::size_t scan) {
    return Eigen::Translation3d(prepared[result.world].middle_m) * graph.relative(scan, result.world);
  };
  for (std::size_t scan = 0; scan < graph.size(); ++scan) {
    const bool is_registered = graph.together(scan, result.world);
    result.world_from_scan.push_back(
        is_registered ? std::optional(world_from_middle(scan) * Eigen::Translation3d(-prepared[scan].middle_m))
                      : std::nullopt);
    result.reasons.push_back(is_registered ? "" : why_not_registered(graph, scan, result.world, result.rejected));
  }
  result.world_from_scan[result.world] = Pose::Identity();
  std::erase_if(result.rejected,
                [&](const RejectedMatch& match) { return graph.are_linked(match.source, match.target); });
  for (std::size_t i = 0; i < correspondences.size(); ++i) {
    const auto& [source, target, match] = graph.edges()[i];
    if (graph.together(source, result.world)) {
      result.links.push_back({source, target, match.start, correspondences[i].overlap, correspondences[i].residual_m,
                              transformed(match.degeneracy.directions, world_from_middle(target))});
    }
  }
  std::ranges::sort(result.links, {}, [](const ScanLink& link) { return std::pair(link.target, link.source); });
  return result;
}

}  // namespace vestige::scan
