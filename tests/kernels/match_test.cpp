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

/// A GPU gives this one to cuBLAS, in two pieces. Whole numbers keep the sums exact, so that ties stay ties.
TEST_P(Match, FindsThemAmongThousandsOfLongDescriptors) {
  constexpr std::ptrdiff_t kLength = 128, kCount = 2999;
  test::Random random(2);
  Descriptors queries{kLength, std::vector<float>(kLength * kCount)};
  Descriptors candidates = queries;
  for (Descriptors* set : {&queries, &candidates})
    for (float& value : set->values) value = static_cast<float>(random.integer(0, 3));
  for (const std::ptrdiff_t twin : {70, 37})
    std::copy_n(queries.values.begin(), kLength, candidates.values.begin() + twin * kLength);
  const DescriptorMatches found = backend().descriptor_matcher()->match(queries, candidates);
  EXPECT_EQ(found.index[0], 37);
  for (std::ptrdiff_t i = 0; i < kCount; i += 41) {
    const auto first = queries.values.begin() + i * kLength;
    const DescriptorMatches expected = reference::match<double>({kLength, {first, first + kLength}}, candidates);
    EXPECT_EQ(found.index[i], expected.index[0]);
    EXPECT_EQ(found.squared_distance[i], expected.squared_distance[0]);
    EXPECT_EQ(found.second_squared_distance[i], expected.second_squared_distance[0]);
  }
}

}  // namespace
}  // namespace vestige::kernels
