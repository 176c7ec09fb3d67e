#include "kernels/agree/agree.h"

#include "tests/kernels/every_backend.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Agree);

TEST_P(Agree, ListsTheMatchesThatLieNearAndFaceAlike) {
  const Rigid quarter_turn{{{0, -1, 0}, {1, 0, 0}, {0, 0, 1}}, {1, 2, 3}};
  test::Random random(2);
  for (const std::size_t count : test::kAwkwardSizes) {
    OrientedMatches matches{.reach_m = 0.5f, .least_cosine = 0.85f};
    std::vector<std::int32_t> expected;
    for (std::size_t i = 0; i < count; ++i) {
      const bool is_near = random.integer(0, 2) > 0;
      const bool faces_alike = random.integer(0, 2) > 0;
      const Float3 p = random.point(9);
      matches.source_m.push_back(p);
      matches.target_m.push_back({1 - p.y, 2 + p.x, 3 + p.z + (is_near ? 0.49f : 0.51f)});
      matches.source_normal.push_back({1, 0, 0});
      matches.target_normal.push_back(faces_alike ? Float3{0, 0.866f, 0.5f} : Float3{0, 0.8f, 0.6f});
      if (is_near && faces_alike) expected.push_back(static_cast<std::int32_t>(i));
    }
    const auto counter = backend().inlier_counter();
    counter->set_matches(matches);
    EXPECT_EQ(counter->list({Rigid{}, quarter_turn}), (std::vector<std::vector<std::int32_t>>{{}, expected}));
    EXPECT_EQ(counter->count({quarter_turn, Rigid{}}), (std::vector{static_cast<std::int32_t>(expected.size()), 0}));
  }
}

}  // namespace
}  // namespace vestige::kernels
