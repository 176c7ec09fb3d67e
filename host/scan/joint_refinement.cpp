#include "host/scan/joint_refinement.h"

#include "host/geometry/pose_graph.h"

namespace vestige::scan {
namespace {

/// An edge's error as a quadratic about the pose at which it was paired.
struct Pairing {
  Pose target_from_source;
  PairSystem pairs;
};

void fit_poses(ScanGraph& graph, const std::vector<Pairing>& pairings) {
  constexpr double kPriorWeight = 1e-4;  // Along degenerate directions, where any edge that constrains them should win.
  geometry::PoseGraph problem{graph.poses()};
  for (std::size_t scan = 0; scan < graph.size(); ++scan) problem.is_fixed.push_back(graph.is_anchor(scan));
  for (std::size_t i = 0; i < pairings.size(); ++i) {
    const auto& [source, target, match] = graph.edges()[i];
    const auto& [target_from_source, pairs] = pairings[i];
    const Matrix6& held = match.freedom.held;
    problem.edges.push_back({source, target, target_from_source, held.transpose() * pairs.hessian * held,
                             held.transpose() * pairs.gradient});
    if (!match.freedom.motions.empty())
      problem.edges.push_back(
          {source, target, match.target_from_source, kPriorWeight * pairs.source_points * match.freedom.locked});
  }
  graph.set_poses(geometry::optimise_pose_graph(problem));
}

}  // namespace

void relax_poses(ScanGraph& graph) {
  std::vector<Pairing> pairings;
  for (const Edge& edge : graph.edges()) {
    Pairing& pairing = pairings.emplace_back(Pairing{edge.match.target_from_source, edge.match.pairs});
    pairing.pairs.gradient.setZero();
  }
  fit_poses(graph, pairings);
}

std::vector<PairSystem> refine_jointly(ScanGraph& graph, IcpMetric metric) {
  const std::vector<PreparedScan>& scans = graph.scans();
  std::vector<Pairing> pairings(graph.edges().size());
  for (const auto level : {PreparedScan::kMedium, PreparedScan::kFine}) {
    const IcpOptions options = scans.front().icp_options(level, metric);
    for (int iteration = 0; iteration < options.max_iterations; ++iteration) {
      bool has_paired = false;
      for (std::size_t i = 0; i < pairings.size(); ++i) {
        const Edge& edge = graph.edges()[i];
        const Pose pose = graph.relative(edge.source, edge.target);
        // The pairs of two scans that have not moved against each other are as they were.
        if (iteration > 0 && pairings[i].pairs.length_m(geometry::twist_of(
                                 pose * pairings[i].target_from_source.inverse())) < options.tolerance_m)
          continue;
        const auto& source = scans[edge.source].index[level == PreparedScan::kFine ? level : PreparedScan::kCoarse];
        pairings[i] = {pose, pair_up(*source, *scans[edge.target].index[level], pose, options)};
        has_paired = true;
      }
      if (!has_paired) break;
      fit_poses(graph, pairings);
    }
  }
  std::vector<PairSystem> systems(pairings.size());
  std::ranges::transform(pairings, systems.begin(), &Pairing::pairs);
  return systems;
}

}  // namespace vestige::scan
