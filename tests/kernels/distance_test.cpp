#include "kernels/distance/distance.h"

#include <numeric>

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
    transform->transform(size, kReach, squares, nodes);
    EXPECT_EQ(nodes, expected);
    EXPECT_ERROR(transform->transform(size, 128, squares, nodes), InputError, "127 nodes");
  }
}

}  // namespace
}  // namespace vestige::kernels
