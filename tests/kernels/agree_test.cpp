#include "kernels/agree/agree.h"

#include "kernels/runtime/random.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Agree);

/// A floor and a wall, and the same after a quarter turn and a shift, in the opposite order.
struct Corners {
  Points source_m, target_m;
  std::unique_ptr<PointIndex> source, target;
  DescriptorMatches forward, backward;
  std::vector<std::int32_t> right;

  Corners(std::int32_t count, const Backend& backend) {
    test::Random random(2);
    for (int i = 0; i < count; ++i) {
      const Float3 p = random.point(2);
      source_m.push_back(i % 2 == 0 ? Float3{p.x, p.y, -20} : Float3{-20, p.y, p.z});
    }
    for (int i = count - 1; i >= 0; --i) target_m.push_back({1 - source_m[i].y, 2 + source_m[i].x, 3 + source_m[i].z});
    std::array<Descriptors, 3> numbers;  // Of the partners, both ways, and each point's own.
    for (int i = 0; i < 2 * count; ++i) {
      const bool is_right = random.integer(0, 2) > 0;
      numbers[i / count].values.push_back(static_cast<float>((count - 1 - i % count) ^ (is_right ? 0 : 1)));
      if (i < count) numbers[2].values.push_back(static_cast<float>(i));
      if (is_right) right.push_back(i);
    }
    // One list stays on the device, and the other is sent.
    forward = backend.descriptor_matcher()->match(numbers[0], numbers[2]);
    backward.index = backend.descriptor_matcher()->match(numbers[1], numbers[2]).index;
    (source = backend.point_index(source_m))->estimate_normals(6, {});
    (target = backend.point_index(target_m))->estimate_normals(6, {1, 2, 3});
  }

  /// Whether the match's source point, and its target point, lie on the wall.
  [[nodiscard]] std::pair<bool, bool> on_wall(std::size_t match) const {
    const std::size_t count = source_m.size();
    return match < count ? std::pair(match % 2 == 1, forward.index[match] % 2 == 0)
                         : std::pair(backward.index[match - count] % 2 == 1, match % 2 == 0);
  }
};

TEST_P(Agree, ListsTheMatchesThatLieNearAndFaceAlike) {
  const Rigid quarter_turn{{{0, -1, 0}, {1, 0, 0}, {0, 0, 1}}, {1, 2, 3}};
  const auto shifted = [&](float up_m) {
    Rigid pose = quarter_turn;
    pose.translation_m.z += up_m;
    return pose;
  };
  for (const int count : {16, 62, 330}) {
    const Corners corners(count, backend());
    const auto counter = backend().inlier_counter();
    counter->set_matches({*corners.source, *corners.target, corners.forward, corners.backward, 0.5f, 0.15f});
    EXPECT_EQ(counter->list({shifted(0.51f), shifted(0.49f)}),
              (std::vector<std::vector<std::int32_t>>{{}, corners.right}));
    // Everything is within this reach, so the normals alone decide.
    counter->set_matches({*corners.source, *corners.target, corners.forward, corners.backward, 100, 0.15f});
    EXPECT_EQ(counter->count({quarter_turn}), std::vector{static_cast<std::int32_t>(corners.right.size())});
  }
}

TEST_P(Agree, KeepsTheFirstDrawsThatAreCongruent) {
  const Corners corners(200, backend());
  const auto counter = backend().inlier_counter();
  counter->set_matches({*corners.source, *corners.target, corners.forward, corners.backward, 0.5f, 0.5f});
  for (const int most : {7, 1000}) {
    // These tolerances pass just the pairs that have a point on each plane, in both clouds.
    const PairDraws draws{
        .seed = 5, .streams = 3, .draws = 333, .most = most, .least_length_m = 1, .length_tolerance_m = 20};
    std::vector<std::array<std::int32_t, 2>> expected;
    for (int stream = 0; stream < draws.streams; ++stream) {
      Random random(draws.seed, stream);
      for (int draw = 0, kept = 0; draw < draws.draws && kept < most; ++draw) {
        const std::array pair{static_cast<std::int32_t>(random.below(400)),
                              static_cast<std::int32_t>(random.below(400))};
        const auto a = corners.on_wall(pair[0]), b = corners.on_wall(pair[1]);
        if (a.first == b.first || a.second == b.second) continue;
        expected.push_back(pair);
        ++kept;
      }
    }
    EXPECT_EQ(counter->draw(draws), expected);
  }
  const auto exact = counter->draw({.streams = 1, .draws = 900, .most = 900, .length_tolerance_m = 1e-4f});
  EXPECT_GT(exact.size(), 150);
  const auto has_wrong = [&](const auto& pair) {
    return !std::ranges::binary_search(corners.right, pair[0]) || !std::ranges::binary_search(corners.right, pair[1]);
  };
  EXPECT_LT(std::ranges::count_if(exact, has_wrong), 3);
}

}  // namespace
}  // namespace vestige::kernels
