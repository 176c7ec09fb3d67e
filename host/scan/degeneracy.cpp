#include "host/scan/degeneracy.h"

#include <Eigen/Eigenvalues>

namespace vestige::scan {

// Point-to-point error measures how far a twist moves the points, and GICP's how much of that is across their surfaces.
// The generalised eigenvalues are that share, whatever the frame and the scale.
Degeneracy find_degeneracy(const kernels::PointIndex& source, kernels::PointIndex& target,
                           const Pose& target_from_source, double max_distance_m) {
  constexpr double kMostShareAcross = 0.004;  // GICP gives 0.001 even to a perfect plane.
  constexpr double kFewestCorrespondences = 6;
  IcpOptions options{.max_distance_m = max_distance_m, .robust_scale_m = 1e3 * max_distance_m};
  const Correspondences across = find_correspondences(source, target, target_from_source, options);
  if (across.weight() < kFewestCorrespondences) return {};
  options.metric = IcpMetric::point_to_point;
  Matrix6 moving = find_correspondences(source, target, target_from_source, options).hessian / across.weight();
  moving.diagonal() *= 1 + 1e-6;
  const Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd> shares(across.hessian / across.weight(), moving);
  const Eigen::Index count = (shares.eigenvalues().array() < kMostShareAcross).count();
  if (shares.info() != Eigen::Success || count == 0) return {};

  // A plane's three degenerate directions come mixed. Sorting by rotation parts the translations from the rotation.
  const Vector3 middle_m(moving(2, 4), moving(0, 5), moving(1, 3));
  const Eigen::Matrix3d inertia =
      moving.topLeftCorner<3, 3>() - moving.topRightCorner<3, 3>() * moving.bottomLeftCorner<3, 3>();
  const Eigen::MatrixXd mixed = shares.eigenvectors().leftCols(count);
  const Eigen::MatrixXd rotations = mixed.topRows(3);
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> by_rotation(
      Eigen::MatrixXd(rotations.transpose().lazyProduct(inertia.lazyProduct(rotations))));
  Degeneracy degeneracy;
  for (Eigen::Index i = 0; i < count; ++i) {
    const Twist twist = mixed.lazyProduct(by_rotation.eigenvectors().col(i));
    const Twist measure = moving * twist;
    degeneracy.locked += measure * measure.transpose();
    degeneracy.projector -= twist * measure.transpose();
    const Vector3 rotation = twist.head<3>();
    const Vector3 translation_m = twist.tail<3>() + rotation.cross(middle_m);
    const bool is_turn = by_rotation.eigenvalues()[i] > 0.1;
    if (!is_turn) degeneracy.shift_rotation += rotation * rotation.transpose();
    degeneracy.directions.push_back(
        is_turn ? DegenerateDirection{true, rotation.normalized(),
                                      middle_m + rotation.cross(translation_m) / rotation.squaredNorm()}
                : DegenerateDirection{false, translation_m.normalized(), middle_m});
  }
  return degeneracy;
}

std::vector<DegenerateDirection> transformed(std::vector<DegenerateDirection> directions, const Pose& new_from_old) {
  for (DegenerateDirection& motion : directions)
    motion = {motion.is_turn, new_from_old.linear() * motion.direction, new_from_old * motion.through_m};
  return directions;
}

}  // namespace vestige::scan
