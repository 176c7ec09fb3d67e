#include "tests/reference/hamming.h"

#include "tests/kernels/every_backend.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Hamming);

TEST_P(Hamming, FindsTheTwoNearestOfAll) {
  Random random(1);
  const auto matcher = backend().hamming_matcher();
  for (const auto& [queries, candidates] : {std::pair{0, 5}, {3, 0}, {1, 1}, {31, 33}, {129, 257}, {140, 515}}) {
    const auto from = reference::random_descriptors(queries, random);
    auto to = reference::random_descriptors(candidates, random);
    if (queries > 0 && candidates > 0) {
      // All 256 bits differ, which a byte cannot hold; and the last candidate ties with an earlier one.
      for (int i = 0; i < kDescriptorWords; ++i) to[0].words[i] = ~from[0].words[i];
      if (candidates > 2) to[1] = to.back() = from.back();
    }
    const std::vector<HammingMatch> found = matcher->match(from, to);
    ASSERT_EQ(found.size(), from.size());
    for (std::size_t i = 0; i < from.size(); ++i) {
      const HammingMatch expected = reference::nearest_two(from[i], to);
      EXPECT_EQ(std::tie(found[i].index, found[i].bits, found[i].second_bits),
                std::tie(expected.index, expected.bits, expected.second_bits));
      if (to.empty()) continue;
      EXPECT_EQ(hamming_distance(from[i], to[0]), reference::differing_bits(from[i], to[0]));
    }
  }
}

}  // namespace
}  // namespace vestige::kernels
