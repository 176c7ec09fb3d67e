#include "host/scan/joint_refinement.h"

#include <Eigen/SparseCholesky>

namespace vestige::scan {
namespace {

/// An edge's error as a quadratic about the pose at which it was paired.
struct Pairing {
  Pose target_from_source;
  PairSystem pairs;
};

/// The normal equations of all poses, each with a twist in its own frame.
class JointSystem {
 public:
  explicit JointSystem(const ScanGraph& graph)
      : graph_(graph), gradient_(Eigen::VectorXd::Zero(static_cast<Eigen::Index>(6 * graph.size()))) {
    constexpr double kDamping = 1e-9;  // Keeps an anchor where it is.
    for (Eigen::Index i = 0; i < gradient_.size(); ++i) entries_.emplace_back(i, i, kDamping);
  }

  void add(const Edge& edge, const Pairing& pairing) {
    constexpr double kStartWeight = 1e-4;  // Along free motions, where any other edge that holds them should win.
    const Pose pose = graph_.relative(edge.source, edge.target);
    const Freedom& freedom = edge.match.freedom;
    const Matrix6 held = freedom.held.transpose() * pairing.pairs.hessian * freedom.held;
    const Matrix6 locked = kStartWeight * pairing.pairs.source_points * freedom.locked;
    const Matrix6 hessian = held + locked;
    const Twist gradient = freedom.held.transpose() * pairing.pairs.gradient +
                           held * twist_of(pose * pairing.target_from_source.inverse()) +
                           locked * twist_of(pose * edge.match.target_from_source.inverse());
    const std::array<std::pair<int, Matrix6>, 2> ends = {
        {{edge.source, adjoint(pose)}, {edge.target, -Matrix6::Identity()}}};
    for (const auto& [row, row_jacobian] : ends) {
      if (graph_.is_anchor(row)) continue;
      gradient_.segment<6>(6 * row) += row_jacobian.transpose() * gradient;
      for (const auto& [column, column_jacobian] : ends) {
        const Matrix6 block = row_jacobian.transpose() * hessian * column_jacobian;
        for (int i = 0; i < 36 && !graph_.is_anchor(column); ++i)
          entries_.emplace_back(6 * row + i % 6, 6 * column + i / 6, block(i));
      }
    }
  }

  [[nodiscard]] Eigen::VectorXd solve() const {
    Eigen::SparseMatrix<double> hessian(gradient_.size(), gradient_.size());
    hessian.setFromTriplets(entries_.begin(), entries_.end());
    return Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>>(hessian).solve(-gradient_);
  }

 private:
  const ScanGraph& graph_;
  std::vector<Eigen::Triplet<double>> entries_;
  Eigen::VectorXd gradient_;
};

/// Steps along a chain of scans add up to large turns, which one linear solve does not follow.
void fit_poses(ScanGraph& graph, const std::vector<Pairing>& pairings) {
  constexpr int kMostSteps = 10;
  for (int step = 0; step < kMostSteps; ++step) {
    JointSystem system(graph);
    for (std::size_t i = 0; i < pairings.size(); ++i) system.add(graph.edges()[i], pairings[i]);
    const Eigen::VectorXd twists = system.solve();
    if (!twists.allFinite()) return;
    double largest_rad = 0;
    for (std::size_t scan = 0; scan < graph.size(); ++scan) {
      const Twist twist = twists.segment<6>(static_cast<Eigen::Index>(6 * scan));
      graph.move(scan, pose_of(twist));
      largest_rad = std::max(largest_rad, twist.head<3>().norm());
    }
    if (largest_rad < 1e-5) return;
  }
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
        if (iteration > 0 &&
            pairings[i].pairs.length_m(twist_of(pose * pairings[i].target_from_source.inverse())) < options.tolerance_m)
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
