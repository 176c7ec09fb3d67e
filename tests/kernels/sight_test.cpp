#include "kernels/sight/sight.h"

#include "tests/kernels/every_backend.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Sight);

/// A dome of radius 5 about the scanner, which took no beam downwards.
TEST_P(Sight, KnowsTheInsideOfADomeAndNothingElse) {
  const Float3 scanner_m{1, -2, 3};
  Points dome_m;
  for (int i = 0; i < 30000; ++i) {
    const double z = (i + 0.5) / 30000, level = std::sqrt(1 - z * z), turn_rad = 2.399963229728653 * i;
    dome_m.push_back({static_cast<float>(1 + 5 * level * std::cos(turn_rad)),
                      static_cast<float>(-2 + 5 * level * std::sin(turn_rad)), static_cast<float>(3 + 5 * z)});
  }
  const auto cube = backend().range_cube();
  cube->set_scan(dome_m, scanner_m);
  const Rigid quarter_turn{{{0, -1, 0}, {1, 0, 0}, {0, 0, 1}}, scanner_m};
  test::Random random(1);
  for (const std::size_t count : test::kAwkwardSizes) {
    Points points_m;
    std::vector<std::int32_t> expected;
    while (points_m.size() < count) {
      const Float3 d = random.direction();
      const float range_m = std::array{0.5f, 4.45f, 4.55f, 9.0f}[random.integer(0, 3)];
      if (std::abs(d.z) < 0.1f) continue;
      if (d.z > 0 && range_m < 4.5f) expected.push_back(static_cast<std::int32_t>(points_m.size()));
      points_m.push_back({d.x * range_m, d.y * range_m, d.z * range_m});
    }
    std::vector<std::int32_t> which = {-1};
    EXPECT_EQ(cube->count_seen_through(points_m, {quarter_turn, Rigid{.translation_m = {50, 0, 0}}}, 0.5f, &which),
              (std::vector{static_cast<std::int32_t>(expected.size()), 0}));
    EXPECT_EQ(which, expected);
  }
}

}  // namespace
}  // namespace vestige::kernels
