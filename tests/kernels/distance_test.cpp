#include "kernels/distance/distance.h"

#include <numeric>

#include "kernels/voxelize/voxelize.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Distance);

TEST_P(Distance, IsThatOfTryingEveryObstacle) {
  constexpr int kReach = 9;
  test::Random random(1);
  std::vector<std::uint8_t> squares(kReach * kReach + 1);
  std::iota(squares.begin(), squares.end(), 0);
  const auto transform = backend().distance_transform();
  for (const Int3 size : {Int3{131, 12, 3}, Int3{5, 4, 21}, Int3{1, 1, 1}, Int3{33, 30, 1}}) {
    const auto node_at = [&](int i) { return Int3{i % size.x, i / size.x % size.y, i / size.x / size.y}; };
    std::vector<std::uint8_t> nodes(static_cast<std::size_t>(size.x) * size.y * size.z, 1);
    std::vector<std::uint8_t> expected(nodes.size(), kReach * kReach);
    for (std::size_t obstacles = nodes.size() / 300; obstacles > 0; --obstacles) {
      const int chosen = random.integer(0, static_cast<int>(nodes.size()) - 1);
      nodes[chosen] = 0;
      for (int i = 0; i < std::ssize(nodes); ++i) {
        const Int3 a = node_at(i), b = node_at(chosen);
        expected[i] = std::min<int>(expected[i],
                                    (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y) + (a.z - b.z) * (a.z - b.z));
      }
    }
    transform->transform(size, kReach, squares, {}, nodes);
    EXPECT_EQ(nodes, expected);
    EXPECT_ERROR(transform->transform(size, 128, squares, {}, nodes), InputError, "127 nodes");
  }
}

TEST_P(Distance, TakesTheVoxelizersListAndWhatTheHostAdded) {
  const auto voxelizer = backend().voxelizer();
  voxelizer->add_voxels({{-1, 2, 3}, {-6, 2, 3}, {2, 2, 7}});  // Inside, on the border, and too high.
  VoxelList solid = voxelizer->list();
  solid.on_host.push_back({3, 5, 2});
  std::vector<std::uint8_t> nodes(std::size_t{6} * 4 * 5, 1), expected = nodes;
  expected[(1 * 4 + 1) * 6 + 2] = expected[(1 * 4 + 2) * 6 + 4] = 0;
  backend().distance_transform()->transform({6, 4, 5}, 1, {0, 1},
                                            {solid.on_host.data(), 4, solid.resident, {2, {-3, 0, 0}, 0, 6}}, nodes);
  EXPECT_EQ(nodes, expected);
}

}  // namespace
}  // namespace vestige::kernels
