#include "kernels/fpfh/fpfh.h"

#include <Eigen/Geometry>

#include "kernels/runtime/eigen.h"
#include "kernels/runtime/random.h"
#include "tests/kernels/every_backend.h"

namespace vestige::kernels {
namespace {

using Vector3 = Eigen::Vector3d;

ON_EVERY_BACKEND(Fpfh);

/// As Rusu et al. define it, with the frame and its angles.
Eigen::ArrayXd simple_histogram(const std::vector<Vector3>& points_m, const std::vector<Vector3>& normals, int point,
                                const std::vector<int>& neighbours, double nudge = 0) {
  Eigen::ArrayXd bins = Eigen::ArrayXd::Zero(33);
  for (int target : neighbours) {
    int source = point;
    const auto line = [&] { return (points_m[target] - points_m[source]).normalized(); };
    if (std::abs(normals[source].dot(line())) < std::abs(normals[target].dot(line()))) std::swap(source, target);
    const Vector3& u = normals[source];
    const Vector3 v = line().cross(u).normalized();
    const Vector3& n = normals[target];
    const Vector3 angles(std::atan2(u.cross(v).dot(n), u.dot(n)) / std::numbers::pi, v.dot(n), u.dot(line()));
    for (int i = 0; i < 3; ++i)
      bins[11 * i + static_cast<int>((angles[i] + 3 + nudge) * 5.5) % 11] += 100.0 / neighbours.size();
  }
  return bins;
}

TEST_P(Fpfh, IsWhatTheDefinitionGives) {
  constexpr double kRadiusM = 0.8;
  Random random(1);
  std::vector<Vector3> points_m(400), normals(400);
  for (Vector3& point_m : points_m) point_m = random.normal3<Vector3>();
  for (int i = 0; i < 280; ++i) points_m[i] /= 6;  // More neighbours than a team takes at once.
  points_m.back() = {99, 0, 0};
  const auto index = backend().point_index(to_points(points_m));
  index->estimate_normals(4, {});
  const Points fitted = index->normals();
  for (int i = 0; i < 400; ++i) normals[i] = to_vector(fitted[i]);
  std::vector<std::vector<int>> neighbours(400);
  std::vector<Eigen::ArrayXd> simple(400), tied(400, Eigen::ArrayXd::Zero(33));
  for (int i = 0; i < 400; ++i) {
    for (int other = 0; other < 400; ++other) {
      if (other != i && (points_m[other] - points_m[i]).norm() < kRadiusM) neighbours[i].push_back(other);
    }
    simple[i] = simple_histogram(points_m, normals, i, neighbours[i]);
    // An angle may lie on the border between two bins.
    tied[i] = (simple_histogram(points_m, normals, i, neighbours[i], 2e-6) -
               simple_histogram(points_m, normals, i, neighbours[i], -2e-6))
                  .abs();
    // Two points that were fitted one plane leave it to rounding whose frame counts, and so the third angle's sign.
    for (const int other : neighbours[i]) {
      if (normals[i].cross(normals[other]).norm() < 1e-3) tied[i].tail(11) += 100.0 / neighbours[i].size();
    }
  }
  const auto estimator = backend().fpfh_estimator();
  const Descriptors features = estimator->describe(*index, kRadiusM);
  for (std::size_t i = 0; i < 400; ++i) {
    Eigen::ArrayXd around = Eigen::ArrayXd::Zero(33);
    Eigen::ArrayXd tied_around = around;
    for (const int other : neighbours[i]) {
      around += simple[other] / (points_m[other] - points_m[i]).squaredNorm();
      tied_around += tied[other] / (points_m[other] - points_m[i]).squaredNorm();
    }
    const Eigen::ArrayXd expected = simple[i] + around * 300 / std::max(around.sum(), 1e-9);
    const Eigen::ArrayXd found = Eigen::ArrayXf::Map(&features.values[33 * i], 33).cast<double>().square();
    const Eigen::ArrayXd leeway = tied[i] + tied_around * 300 / std::max(around.sum(), 1e-9);
    ASSERT_LT(((found - expected).abs() - leeway).maxCoeff(), 1e-3) << i;
  }
  EXPECT_EQ(estimator->describe(*backend().point_index({}), 1).size(), 0U);
}

}  // namespace
}  // namespace vestige::kernels
