#include "kernels/voxelize/voxelize.h"

#include <Eigen/Geometry>
#include <set>

#include "tests/kernels/every_backend.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Voxelize);

using Voxel = std::array<int, 4>;  // With its triangle.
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
    const int far = i % 2 * 400'000;
    const auto& [a, b, c] = corners;
    triangles.push_back({{a.x() + far, b.x() + far, c.x() + far}, {a.y(), b.y(), c.y()}, {a.z(), b.z(), c.z()}});
    for (int at = 0; at < 14 * 14 * 14; ++at) {
      const int u = at % 14 - 7, v = at / 14 % 14 - 7, w = at / 196 - 7;
      if (touches(corners, {u + 0.5, v + 0.5, w + 0.5})) expected.insert({i, u + far, v, w});
    }
  }
  std::set<Voxel> found;
  backend().voxelizer()->voxelize(triangles, [&](Strip strip, Layers along_v, const Layers* along_w) {
    for (int v = along_v.first; v <= along_v.last; ++v, ++along_w)
      for (int w = along_w->first; w <= along_w->last; ++w) found.insert({strip.triangle, strip.u, v, w});
  });
  EXPECT_GT(expected.size(), 2000);
  EXPECT_EQ(found, expected);
}

}  // namespace
}  // namespace vestige::kernels
