#include "kernels/voxelize/voxelize.h"

#include <Eigen/Geometry>
#include <set>

#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Voxelize);

using Voxel = std::array<int, 3>;
using Corners = std::array<Eigen::Vector3d, 3>;

/// By the theorem of the separating axis.
bool touches(const Corners& corners, const Eigen::Vector3d& center) {
  std::vector<Eigen::Vector3d> axes = {(corners[1] - corners[0]).cross(corners[2] - corners[0])};
  for (int i = 0; i < 3; ++i) {
    axes.emplace_back(Eigen::Vector3d::Unit(i));
    for (int k = 0; k < 3; ++k) axes.push_back(Eigen::Vector3d::Unit(i).cross(corners[(k + 1) % 3] - corners[k]));
  }
  return std::ranges::all_of(axes, [&](const Eigen::Vector3d& axis) {
    const auto [low, high] =
        std::minmax({axis.dot(corners[0] - center), axis.dot(corners[1] - center), axis.dot(corners[2] - center)});
    return low <= axis.lpNorm<1>() / 2 && high >= -axis.lpNorm<1>() / 2;
  });
}

void expect_each_once(Voxelizer& voxelizer, const std::set<Voxel>& expected) {
  std::vector<Voxel> found;
  for (const Int3& voxel : voxelizer.list().on_host) found.push_back({voxel.x, voxel.y, voxel.z});
  std::ranges::sort(found);
  EXPECT_EQ(found, std::vector(expected.begin(), expected.end()));
}

TEST_P(Voxelize, FindsJustTheVoxelsThatATriangleTouches) {
  test::Random random(5);
  std::vector<LatticeTriangle> triangles;
  std::set<Voxel> expected;
  for (int i = 0; i < 90; ++i) {
    Corners corners;
    for (Eigen::Vector3d& corner : corners) {
      const Float3 p = random.point(i % 3 == 0 ? 0.6f : 6);
      corner << p.x, p.y, i % 7 == 0 ? 0.5 : p.z;
    }
    if (i % 10 == 0) corners[2] = corners[1];
    if (i % 11 == 0) corners[0].x() = corners[1].x();
    const int far = i % 2 * 400'000 + 20 * i - 900;  // So that each has voxels of its own.
    const auto& [a, b, c] = corners;
    triangles.push_back({{a.x() + far, b.x() + far, c.x() + far}, {a.y(), b.y(), c.y()}, {a.z(), b.z(), c.z()}, i % 3});
    for (int at = 0; at < 14 * 14 * 14; ++at) {
      const int u = at % 14 - 7, v = at / 14 % 14 - 7, w = at / 196 - 7;
      Voxel voxel{w, u + far, v};
      std::ranges::rotate(voxel, voxel.end() - i % 3);
      if (touches(corners, {u + 0.5, v + 0.5, w + 0.5})) expected.insert(voxel);
    }
  }
  const auto voxelizer = backend().voxelizer();
  voxelizer->add_triangles(triangles);
  EXPECT_GT(expected.size(), 2000);
  expect_each_once(*voxelizer, expected);
}

TEST_P(Voxelize, KeepsEveryVoxelWhileItsTableGrows) {
  test::Random random(1);
  const auto voxelizer = backend().voxelizer();
  expect_each_once(*voxelizer, {});
  std::set<Voxel> expected;
  for (const int count : {3000, 20000}) {
    std::vector<Int3> voxels = {{1 - kFarthestListedVoxel, kFarthestListedVoxel - 1, 0}};
    for (int i = 0; i < count; ++i)
      voxels.push_back({random.integer(-300, 300), random.integer(-300, 300), random.integer(-50, 50)});
    for (const Int3& voxel : voxels) expected.insert({voxel.x, voxel.y, voxel.z});
    voxelizer->add_voxels(voxels);
  }
  expect_each_once(*voxelizer, expected);
  EXPECT_ERROR(voxelizer->add_voxels({{0, kFarthestListedVoxel, 0}}), InputError, "8 million voxels");
}

}  // namespace
}  // namespace vestige::kernels
