#include "host/geometry/se3.h"

#include <gtest/gtest.h>

#include <unsupported/Eigen/MatrixFunctions>

#include "kernels/runtime/random.h"

namespace vestige::geometry {
namespace {

/// Of the twist's 4 x 4 generator, by Eigen's Pade approximants.
Eigen::Matrix4d matrix_exponential(const Twist& t) {
  const Eigen::Matrix4d generator{{0, -t[2], t[1], t[3]}, {t[2], 0, -t[0], t[4]}, {-t[1], t[0], 0, t[5]}, {0, 0, 0, 0}};
  return generator.exp();
}

Twist twist_with_angle(double angle_rad, kernels::Random& random) {
  return (Twist() << angle_rad * random.normal3<Vector3>().normalized(), random.normal3<Vector3>()).finished();
}

TEST(Se3, RotationsAreTheMatrixExponentialAndComeBack) {
  kernels::Random random(1);
  for (const double angle_rad : {0.0, 1e-11, 1e-6, 0.3, 2.0, std::numbers::pi - 1e-7}) {
    const Twist twist = twist_with_angle(angle_rad, random);
    Pose truth(matrix_exponential(twist));
    truth.translation() = twist.tail<3>();
    EXPECT_LT((pose_of(twist).matrix() - truth.matrix()).norm(), 1e-13) << angle_rad;
    EXPECT_LT((twist_of(truth) - twist).norm(), 1e-13) << angle_rad;
    EXPECT_NEAR(rotation_angle(truth), angle_rad, 1e-13);
    const Pose other = pose_of(twist_with_angle(1, random));
    EXPECT_NEAR(angle_between(other, other * truth), angle_rad, 1e-13);
  }
}

TEST(Se3, TheAdjointConjugatesTheExponential) {
  kernels::Random random(2);
  const Pose b_from_a(matrix_exponential(twist_with_angle(2, random)));
  const Twist in_a = twist_with_angle(0.7, random);
  const Eigen::Matrix4d truth = b_from_a.matrix() * matrix_exponential(in_a) * b_from_a.matrix().inverse();
  EXPECT_LT((matrix_exponential(adjoint(b_from_a) * in_a) - truth).norm(), 1e-13);
}

TEST(Se3, ASmallStepIsTheExponentialAndMovesAPointByItsJacobian) {
  kernels::Random random(3);
  const Pose pose(matrix_exponential(twist_with_angle(1, random)));
  const Twist step = 1e-6 * twist_with_angle(1, random);
  const Pose truth(matrix_exponential(step) * pose.matrix());
  EXPECT_LT((retract(pose, step).matrix() - truth.matrix()).norm(), 1e-11);
  const Eigen::Matrix3d by_point{{1, 2, 0}, {0, -1, 3}, {2, 0, 1}};
  const Vector3 point_m(1, -2, 3);
  EXPECT_LT((twist_jacobian(by_point, pose * point_m) * step - by_point * (truth * point_m - pose * point_m)).norm(),
            1e-10);
  Pose worn = pose;
  worn.linear() *= 1.001;
  EXPECT_TRUE(retract(worn, step).linear().isUnitary(1e-14));
}

TEST(Se3, FitsFlatPointsInMapCoordinatesWithoutAMirror) {
  kernels::Random random(4);
  for (int trial = 0; trial < 8; ++trial) {
    const Pose truth = Eigen::Translation3d(5e5, 5e6, 300) * Pose(matrix_exponential(twist_with_angle(2.5, random)));
    std::vector<std::pair<Vector3, Vector3>> pairs_m;
    for (int i = 0; i < 100; ++i) {
      const Vector3 point_m = random.normal3<Vector3>().cwiseProduct(Vector3(1, 1, 0));
      pairs_m.emplace_back(point_m, truth * point_m);
    }
    EXPECT_LT((fit_pose(pairs_m).matrix() - truth.matrix()).norm(), 1e-8);
  }
}

}  // namespace
}  // namespace vestige::geometry
