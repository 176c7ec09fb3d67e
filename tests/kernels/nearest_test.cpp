#include "tests/reference/nearest.h"

#include <Eigen/Eigenvalues>

#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Nearest);

Eigen::Vector3d eigen(Float3 p) { return {p.x, p.y, p.z}; }

Points wavy_surface(test::Random& random, std::size_t count) {
  Points points;
  while (points.size() < count) {
    const Float3 p = random.point(2);
    points.push_back({p.x, p.y, 0.4f * std::sin(2 * p.x) * std::cos(p.y) + random.normal(0.003f)});
  }
  return points;
}

void expect_exact_neighbours(PointIndex& index, const Points& points, const Points& query, int k, float reach_m) {
  Neighbours found;
  index.find_nearest(query, k, reach_m, found);
  ASSERT_EQ(found.index.size(), query.size() * k);
  for (std::size_t i = 0; i < query.size(); ++i) {
    const auto expected = reference::nearest_points(points, query[i], k, reach_m);
    for (std::size_t rank = 0; rank < static_cast<std::size_t>(k); ++rank) {
      const int point = found.index[i * k + rank];
      ASSERT_EQ(point >= 0, rank < expected.size()) << points.size() << " points, query " << i << ", rank " << rank;
      if (point < 0) continue;
      const double tolerance = 1e-5 * (1 + expected[rank].first);
      ASSERT_NEAR(found.squared_distance_m2[i * k + rank], expected[rank].first, tolerance);
      ASSERT_NEAR((eigen(points[point]) - eigen(query[i])).squaredNorm(), expected[rank].first, tolerance);
    }
  }
}

TEST_P(Nearest, FindsWhatLookingAtAllPointsFinds) {
  test::Random random(6);
  for (const std::size_t count : {0, 1, 31, 33, 128, 129, 1025, 9001}) {
    const Points points = random.points(count, 2);
    const auto index = backend().point_index(points);
    EXPECT_EQ(index->size(), count);
    expect_exact_neighbours(*index, points, random.points(131, 3), 1, INFINITY);
    expect_exact_neighbours(*index, points, random.points(33, 3), 32, INFINITY);
    expect_exact_neighbours(*index, points, random.points(31, 2), 5, 0.3f);
    expect_exact_neighbours(*index, points, {}, 5, 1);
  }
}

TEST_P(Nearest, CopesWithRepeatedPointsAndAFarOutlier) {
  test::Random random(7);
  Points points = random.points(100, 0.01f);
  for (int i = 0; i < 100; ++i) points.push_back({1, 1, 1});
  points.push_back({1e6f, 0, 0});
  const auto index = backend().point_index(points);
  expect_exact_neighbours(*index, points, points, 8, 10);
  index->estimate_normals(10, {});
  const Points normals = index->normals();
  for (std::size_t i = 0; i < points.size(); ++i) EXPECT_NEAR(eigen(normals[i]).norm(), 1, 1e-5) << i;
}

TEST_P(Nearest, NormalsAreTheLeastEigenvectorsAndFaceTheViewpoint) {
  test::Random random(8);
  const Eigen::Vector3d viewpoint(0, 0, -9);
  for (const std::size_t count : {5, 31, 33, 1021}) {
    const Points points = wavy_surface(random, count);
    const auto index = backend().point_index(points);
    index->estimate_normals(12, {0, 0, -9});
    const Points normals = index->normals();
    for (std::size_t i = 0; i < count; ++i) {
      const auto near = reference::nearest_points(points, points[i], 12, INFINITY);
      Eigen::Vector3d mean = Eigen::Vector3d::Zero();
      for (const auto& [squared, j] : near) mean += eigen(points[j]) / static_cast<double>(near.size());
      Eigen::Matrix3d scatter = Eigen::Matrix3d::Zero();
      for (const auto& [squared, j] : near)
        scatter += (eigen(points[j]) - mean) * (eigen(points[j]) - mean).transpose();
      Eigen::Vector3d expected =
          Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>().computeDirect(scatter).eigenvectors().col(0);
      if (expected.dot(viewpoint - eigen(points[i])) < 0) expected = -expected;
      ASSERT_LT((eigen(normals[i]) - expected).norm(), 1e-3) << i << " of " << count;
    }
  }
}

TEST_P(Nearest, ReducesToTheReferenceNormalEquations) {
  test::Random random(9);
  const Points target = wavy_surface(random, 2000);
  const auto target_index = backend().point_index(target);
  target_index->estimate_normals(10, {0, 0, 9});
  const float c = std::cos(0.05f);
  const float s = std::sin(0.05f);
  Linearization at{{{c, -s, 0}, {s, c, 0}, {0, 0, 1}}, {0.1f, -0.05f, 0.04f}, 0.12f, 0.08f};
  const auto find = [&](reference::Vector3<double> point) {
    const auto near = reference::nearest_points(target, point, 1, at.max_distance_m);
    return near.empty() ? -1 : near[0].second;
  };
  for (const std::size_t count : test::kAwkwardSizes) {
    const Points source = wavy_surface(random, count);
    const auto source_index = backend().point_index(source);
    source_index->estimate_normals(10, {0, 0, 9});
    for (const auto metric : {PairMetric::point_to_point, PairMetric::point_to_plane, PairMetric::plane_to_plane}) {
      at.metric = metric;
      const auto expected =
          reference::linearize<double>(source, source_index->normals(), target, target_index->normals(), at, find);
      const NormalEquations system = target_index->linearize(*source_index, at);
      for (int slot = 0; slot < NormalEquations::kSlots; ++slot) {
        const double size = slot < NormalEquations::kGradient ? 1 : 0.05;
        ASSERT_NEAR(system.sums[slot], expected.sums[slot],
                    2e-4 * (std::abs(expected.sums[slot]) + size * std::sqrt(count)))
            << "slot " << slot << ", " << count << " points, metric " << static_cast<int>(metric);
      }
    }
  }
  EXPECT_EQ(backend().point_index({})->linearize(*target_index, at).sums[NormalEquations::kPairs], 0);
}

TEST_P(Nearest, RefusesBadInput) {
  const Points broken{{0}, {NAN}, {0}};
  EXPECT_ERROR(backend().point_index(broken), InputError, "not finite");
  const auto index = backend().point_index({{0}, {0}, {0}});
  Neighbours found;
  EXPECT_ERROR(index->find_nearest({}, 33, 1, found), InputError, "1 to 32");
  EXPECT_ERROR(index->linearize(*index, {.translation_m = {NAN, 0, 0}}), InputError, "not finite");
  index->find_nearest(broken, 1, INFINITY, found);
  EXPECT_EQ(found.index[0], -1);
}

}  // namespace
}  // namespace vestige::kernels
