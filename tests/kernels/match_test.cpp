#include "tests/reference/match.h"

#include "tests/kernels/every_backend.h"
#include "tests/support/expect_error.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Match);

TEST_P(Match, FindsTheTwoNearestOfAll) {
  test::Random random(1);
  const auto matcher = backend().descriptor_matcher();
  for (const int length : {33, 128}) {
    const auto draw = [&](std::size_t count) {
      Descriptors descriptors{length, std::vector<float>(count * length)};
      for (float& value : descriptors.values) value = random.uniform(0, 1);
      return descriptors;
    };
    for (const auto& [queries, candidates] : {std::pair{0, 5}, {3, 0}, {1, 1}, {31, 33}, {129, 8}, {200, 157}}) {
      const Descriptors from = draw(queries);
      const Descriptors to = draw(candidates);
      const DescriptorMatches found = matcher->match(from, to);
      const DescriptorMatches expected = reference::match<double>(from, to);
      EXPECT_EQ(found.index, expected.index);
      EXPECT_THAT(found.squared_distance, testing::Pointwise(testing::FloatNear(1e-3f), expected.squared_distance));
      EXPECT_THAT(found.second_squared_distance,
                  testing::Pointwise(testing::FloatNear(1e-3f), expected.second_squared_distance));
    }
  }
  EXPECT_ERROR(matcher->match({33}, {128}), InputError, "one length");
}

}  // namespace
}  // namespace vestige::kernels
