#include "host/scan/joint_refinement.h"

#include "host/geometry/pose_graph.h"

namespace vestige::scan {
namespace {

void fit_poses(ScanGraph& graph, const std::vector<LinearisedEdge>& linearised) {
  constexpr double kPriorWeight = 1e-4;  // Along degenerate directions, where any edge that constrains them should win.
  geometry::PoseGraph problem{graph.poses()};
  for (std::size_t scan = 0; scan < graph.size(); ++scan) problem.is_fixed.push_back(graph.is_anchor(scan));
  for (std::size_t i = 0; i < linearised.size(); ++i) {
    const auto& [source, target, match] = graph.edges()[i];
    const auto& [target_from_source, correspondences] = linearised[i];
    const Matrix6& projector = match.degeneracy.projector;
    problem.edges.push_back({source, target, target_from_source,
                             projector.transpose() * correspondences.hessian * projector,
                             projector.transpose() * correspondences.gradient});
    if (!match.degeneracy.directions.empty())
      problem.edges.push_back({source, target, match.target_from_source,
                               kPriorWeight * correspondences.source_points * match.degeneracy.locked});
  }
  graph.set_poses(geometry::optimise_pose_graph(problem));
}

}  // namespace

void optimise_poses(ScanGraph& graph) {
  std::vector<LinearisedEdge> linearised;
  for (const Edge& edge : graph.edges()) {
    LinearisedEdge& edge_terms =
        linearised.emplace_back(LinearisedEdge{edge.match.target_from_source, edge.match.correspondences});
    edge_terms.correspondences.gradient.setZero();
  }
  fit_poses(graph, linearised);
}

std::vector<LinearisedEdge> refine_jointly(ScanGraph& graph, IcpMetric metric) {
  const std::vector<PreparedScan>& scans = graph.scans();
  std::vector<LinearisedEdge> linearised(graph.edges().size());
  for (const auto level : {PreparedScan::kMedium, PreparedScan::kFine}) {
    const IcpOptions options = scans.front().icp_options(level, metric);
    for (int iteration = 0; iteration < options.max_iterations; ++iteration) {
      bool has_changed = false;
      for (std::size_t i = 0; i < linearised.size(); ++i) {
        const Edge& edge = graph.edges()[i];
        const Pose pose = graph.relative(edge.source, edge.target);
        // The correspondences of two scans that have not moved against each other are as they were.
        if (iteration > 0 && linearised[i].correspondences.length_m(geometry::twist_of(
                                 pose * linearised[i].target_from_source.inverse())) < options.tolerance_m)
          continue;
        const auto& source = scans[edge.source].index[level == PreparedScan::kFine ? level : PreparedScan::kCoarse];
        linearised[i] = {pose, find_correspondences(*source, *scans[edge.target].index[level], pose, options)};
        has_changed = true;
      }
      if (!has_changed) break;
      fit_poses(graph, linearised);
    }
  }
  return linearised;
}

}  // namespace vestige::scan
