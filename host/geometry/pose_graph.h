// Pose-graph optimisation, for scans and for keyframes.
#pragma once

#include "host/geometry/se3.h"

namespace vestige::geometry {

struct PoseGraph {
  /// A measured relative pose. Its error e is twist_of(actual * measured^-1), which is in the target's frame, and it
  /// costs e' information e + 2 gradient' e.
  struct Edge {
    std::size_t source, target;
    Pose target_from_source;
    Matrix6 information;             ///< It may be singular.
    Twist gradient = Twist::Zero();  ///< For a cost that was linearised away from its minimum, as in a step of ICP.
  };

  std::vector<Pose> world_from_nodes;
  std::vector<bool> is_fixed;  ///< For each node. Each connected part needs one that is.
  std::vector<Edge> edges;
};

/// Gauss-Newton with a sparse Cholesky factorisation. Returns world_from_nodes, at no higher a cost than they came
/// with.
std::vector<Pose> optimise_pose_graph(const PoseGraph& graph);

/// The marginal covariance of each node's twist in its own frame, for a graph at its optimum. A fixed node's is 0.
std::vector<Matrix6> pose_covariances(const PoseGraph& graph);

Twist edge_error(const PoseGraph::Edge& edge, const std::vector<Pose>& world_from_nodes);

}  // namespace vestige::geometry
