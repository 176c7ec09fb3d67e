#include "host/scan/joint_refinement.h"

#include <Eigen/SparseCholesky>

namespace vestige::scan {
namespace {

/// Takes a twist in frame a to the same motion in frame b.
Matrix6 adjoint(const Pose& b_from_a) {
  Matrix6 matrix = Matrix6::Zero();
  matrix.topLeftCorner<3, 3>() = matrix.bottomRightCorner<3, 3>() = b_from_a.linear();
  matrix.bottomLeftCorner<3, 3>() = -b_from_a.linear().colwise().cross(b_from_a.translation());
  return matrix;
}

/// The normal equations of all poses, each with a twist in its own frame.
class JointSystem {
 public:
  explicit JointSystem(std::size_t poses) : gradient_(Eigen::VectorXd::Zero(static_cast<Eigen::Index>(6 * poses))) {
    constexpr double kDamping = 1e-6;  // Keeps a pose without links where it is.
    for (Eigen::Index i = 0; i < gradient_.size(); ++i) entries_.emplace_back(i, i, kDamping);
  }

  void add(std::size_t source, std::size_t target, const Pose& target_from_source, const PairSystem& pairs) {
    const std::array<std::pair<int, Matrix6>, 2> ends = {
        {{6 * source, adjoint(target_from_source)}, {6 * target, -Matrix6::Identity()}}};
    for (const auto& [row, row_jacobian] : ends) {
      if (row == 0) continue;
      gradient_.segment<6>(row) += row_jacobian.transpose() * pairs.gradient;
      for (const auto& [column, column_jacobian] : ends) {
        const Matrix6 block = row_jacobian.transpose() * pairs.hessian * column_jacobian;
        for (int i = 0; i < 36 && column != 0; ++i) entries_.emplace_back(row + i % 6, column + i / 6, block(i));
      }
    }
  }

  [[nodiscard]] Eigen::VectorXd solve() const {
    Eigen::SparseMatrix<double> hessian(gradient_.size(), gradient_.size());
    hessian.setFromTriplets(entries_.begin(), entries_.end());
    return Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>>(hessian).solve(-gradient_);
  }

 private:
  std::vector<Eigen::Triplet<double>> entries_;
  Eigen::VectorXd gradient_;
};

}  // namespace

void refine_jointly(const std::vector<PreparedScan>& scans, double coarse_voxel_m, std::vector<Link>& links,
                    std::vector<Pose>& world_from_scan) {
  for (const auto level : {PreparedScan::kMedium, PreparedScan::kFine}) {
    const IcpOptions options = icp_options(level, coarse_voxel_m);
    for (int iteration = 0; iteration < options.max_iterations; ++iteration) {
      JointSystem system(scans.size());
      double lever_m = 0;
      for (Link& link : links) {
        const Pose target_from_source = world_from_scan[link.target].inverse() * world_from_scan[link.source];
        const PairSystem pairs =
            pair_up(*scans[link.source].index[level], *scans[link.target].index[level], target_from_source, options);
        system.add(link.source, link.target, target_from_source, pairs);
        link.overlap = pairs.overlap;
        link.residual_m = pairs.residual_m;
        lever_m = std::max(lever_m, pairs.lever_m());
      }
      const Eigen::VectorXd steps = system.solve();
      if (!steps.allFinite()) return;
      double largest_step_m = 0;
      for (std::size_t scan = 0; scan < scans.size(); ++scan) {
        const Twist step = steps.segment<6>(static_cast<Eigen::Index>(6 * scan));
        world_from_scan[scan] = world_from_scan[scan] * pose_of(step);
        largest_step_m = std::max(largest_step_m, lever_m * step.head<3>().norm() + step.tail<3>().norm());
      }
      if (largest_step_m < options.tolerance_m) break;
    }
  }
}

}  // namespace vestige::scan
