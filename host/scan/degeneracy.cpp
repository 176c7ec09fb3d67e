#include "host/scan/degeneracy.h"

#include <Eigen/Eigenvalues>

namespace vestige::scan {

// Point-to-point error measures how far a twist moves the pairs, and GICP's how much of that is across their surfaces.
// The generalised eigenvalues are that share, whatever the frame and the scale.
Freedom find_freedom(const kernels::PointIndex& source, kernels::PointIndex& target, const Pose& target_from_source,
                     double max_distance_m) {
  constexpr double kMostShareAcross = 0.004;  // GICP gives 0.001 even to a perfect plane.
  constexpr double kFewestPairs = 6;
  IcpOptions options{.max_distance_m = max_distance_m, .robust_scale_m = 1e3 * max_distance_m};
  const PairSystem across = pair_up(source, target, target_from_source, options);
  if (across.weight() < kFewestPairs) return {};
  options.metric = IcpMetric::point_to_point;
  Matrix6 moving = pair_up(source, target, target_from_source, options).hessian / across.weight();
  moving.diagonal() *= 1 + 1e-6;
  const Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd> shares(across.hessian / across.weight(), moving);
  const Eigen::Index count = (shares.eigenvalues().array() < kMostShareAcross).count();
  if (shares.info() != Eigen::Success || count == 0) return {};

  // A plane's three free motions come mixed. Sorting them by how much they turn parts the shifts from the turn.
  const Vector3 middle_m(moving(2, 4), moving(0, 5), moving(1, 3));
  const Eigen::Matrix3d inertia =
      moving.topLeftCorner<3, 3>() - moving.topRightCorner<3, 3>() * moving.bottomLeftCorner<3, 3>();
  const Eigen::MatrixXd mixed = shares.eigenvectors().leftCols(count);
  const Eigen::MatrixXd turns = mixed.topRows(3);
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> turning(
      Eigen::MatrixXd(turns.transpose().lazyProduct(inertia.lazyProduct(turns))));
  Freedom freedom;
  for (Eigen::Index i = 0; i < count; ++i) {
    const Twist twist = mixed.lazyProduct(turning.eigenvectors().col(i));
    const Twist measure = moving * twist;
    freedom.locked += measure * measure.transpose();
    freedom.held -= twist * measure.transpose();
    const Vector3 turn = twist.head<3>();
    const Vector3 shift_m = twist.tail<3>() + turn.cross(middle_m);
    freedom.motions.push_back(
        turning.eigenvalues()[i] > 0.1
            ? FreeMotion{true, turn.normalized(), middle_m + turn.cross(shift_m) / turn.squaredNorm()}
            : FreeMotion{false, shift_m.normalized(), middle_m});
  }
  return freedom;
}

std::vector<FreeMotion> moved(std::vector<FreeMotion> motions, const Pose& new_from_old) {
  for (FreeMotion& motion : motions)
    motion = {motion.is_turn, new_from_old.linear() * motion.direction, new_from_old * motion.through_m};
  return motions;
}

}  // namespace vestige::scan
