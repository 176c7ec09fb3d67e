#include "host/geometry/pose_graph.h"

#include <Eigen/SparseCholesky>

namespace vestige::geometry {

Twist edge_error(const PoseGraph::Edge& edge, const std::vector<Pose>& world_from_nodes) {
  return twist_of(world_from_nodes[edge.target].inverse() * world_from_nodes[edge.source] *
                  edge.target_from_source.inverse());
}

namespace {

double total_cost(const PoseGraph& graph, const std::vector<Pose>& poses) {
  double cost = 0;
  for (const PoseGraph::Edge& edge : graph.edges) {
    const Twist error = edge_error(edge, poses);
    cost += error.dot(edge.information * error + 2 * edge.gradient);
  }
  return cost;
}

/// Of twist_of(pose_of(step) * pose_of(error)) by the step. Its first block is the inverse left Jacobian of SO(3).
Matrix6 error_jacobian(const Twist& error) {
  const double angle_rad = error.head<3>().norm();
  const Eigen::Matrix3d cross = skew(error.head<3>());
  const double factor =
      angle_rad < 1e-4 ? 1.0 / 12 : (1 - angle_rad / 2 / std::tan(angle_rad / 2)) / (angle_rad * angle_rad);
  Matrix6 jacobian = Matrix6::Identity();
  jacobian.topLeftCorner<3, 3>() += factor * cross * cross - cross / 2;
  jacobian.bottomLeftCorner<3, 3>() = skew(-error.tail<3>());
  return jacobian;
}

/// For a twist of each node in its own frame.
struct GraphEquations {
  GraphEquations(const PoseGraph& graph, const std::vector<Pose>& poses)
      : gradient(Eigen::VectorXd::Zero(row_of(poses.size()))), hessian(gradient.size(), gradient.size()) {
    constexpr double kDamping = 1e-9;  // Keeps what no edge constrains where it is.
    std::vector<Eigen::Triplet<double>> entries;
    entries.reserve(6 * poses.size() + std::size_t{3} * 36 * graph.edges.size());
    for (Eigen::Index i = 0; i < gradient.size(); ++i) entries.emplace_back(i, i, kDamping);
    for (const PoseGraph::Edge& edge : graph.edges) {
      const Twist error = edge_error(edge, poses);
      const Matrix6 by_step = error_jacobian(error);
      const std::array<std::pair<std::size_t, Matrix6>, 2> ends = {
          {{edge.source, by_step * adjoint(poses[edge.target].inverse() * poses[edge.source])},
           {edge.target, -by_step}}};
      for (const auto& [row, row_jacobian] : ends) {
        if (graph.is_fixed[row]) continue;
        gradient.segment<6>(row_of(row)) += row_jacobian.transpose() * (edge.information * error + edge.gradient);
        for (const auto& [column, column_jacobian] : ends) {
          if (graph.is_fixed[column] || column > row) continue;
          const Matrix6 block = row_jacobian.transpose() * edge.information * column_jacobian;
          for (int i = 0; i < 36; ++i) entries.emplace_back(row_of(row) + i % 6, row_of(column) + i / 6, block(i));
        }
      }
    }
    hessian.setFromTriplets(entries.begin(), entries.end());
  }

  static Eigen::Index row_of(std::size_t node) { return static_cast<Eigen::Index>(6 * node); }

  Eigen::VectorXd gradient;
  Eigen::SparseMatrix<double> hessian;  // Its lower triangle.
};

}  // namespace

std::vector<Pose> optimise_pose_graph(const PoseGraph& graph) {
  constexpr int kMostIterations = 15;
  constexpr double kToleranceRad = 1e-5;  // With the rotations at rest, the problem is linear.
  std::vector<Pose> poses = graph.world_from_nodes;
  std::vector<Pose> best = poses;
  double least_cost = total_cost(graph, poses);
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> cholesky;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    const GraphEquations equations(graph, poses);
    if (iteration == 0) cholesky.analyzePattern(equations.hessian);
    cholesky.factorize(equations.hessian);
    if (cholesky.info() != Eigen::Success) break;
    const Eigen::VectorXd steps = cholesky.solve(-equations.gradient);
    if (!steps.allFinite()) break;
    double largest_rad = 0;
    for (std::size_t node = 0; node < poses.size(); ++node) {
      if (graph.is_fixed[node]) continue;
      const Twist step = steps.segment<6>(GraphEquations::row_of(node));
      poses[node] = renormalised(poses[node] * pose_of(step));
      largest_rad = std::max(largest_rad, step.head<3>().norm());
    }
    // Swinging a long chain round may raise the cost for a step, so a rise is followed but not kept.
    if (const double cost = total_cost(graph, poses); cost < least_cost) {
      best = poses;
      least_cost = cost;
    }
    if (largest_rad < kToleranceRad) break;
  }
  return best;
}

std::vector<Matrix6> pose_covariances(const PoseGraph& graph) {
  const GraphEquations equations(graph, graph.world_from_nodes);
  const Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> cholesky(equations.hessian);
  std::vector<Matrix6> covariances(graph.world_from_nodes.size(), Matrix6::Zero());
  for (std::size_t node = 0; node < covariances.size(); ++node) {
    for (int axis = 0; axis < 6 && !graph.is_fixed[node]; ++axis) {
      const Eigen::Index row = GraphEquations::row_of(node);
      const Eigen::VectorXd unit = Eigen::VectorXd::Unit(equations.gradient.size(), row + axis);
      covariances[node].col(axis) = Eigen::VectorXd(cholesky.solve(unit)).segment<6>(row);
    }
  }
  return covariances;
}

}  // namespace vestige::geometry
