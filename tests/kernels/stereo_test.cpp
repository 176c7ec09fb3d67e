#include "kernels/stereo/stereo.h"

#include <algorithm>
#include <cmath>

#include "kernels/runtime/median.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Stereo);

constexpr int kWidth = 150, kHeight = 110;

/// A smooth texture that can be drawn at any place, as `place(x, y)` gives it.
template <class Place>
std::vector<std::uint8_t> picture(Place place, double gain = 1) {
  test::Random random(1);
  std::vector<Float3> waves(40);
  for (Float3& wave : waves) wave = {random.normal(0.35f), random.normal(0.35f), random.uniform(0, 6.3f)};
  std::vector<std::uint8_t> grey;
  for (int i = 0; i < kWidth * kHeight; ++i) {
    const auto [row, column] = std::div(i, kWidth);
    const auto [x, y] = place(column, row);
    double sum = 0;
    for (const Float3& wave : waves) sum += std::cos(wave.x * x + wave.y * y + wave.z);
    grey.push_back(static_cast<std::uint8_t>(std::lround(std::clamp(gain * (128 + 8 * sum), 0.0, 255.0))));
  }
  return grey;
}

std::vector<std::uint8_t> plain_picture() {
  return picture([](double x, double y) { return std::pair(x, y); });
}

FeatureList describe(const Backend& backend, const std::vector<std::uint8_t>& left,
                     const std::vector<std::uint8_t>& right, PixelSources of_left = {kWidth, kHeight}) {
  const StereoSetup setup{kWidth, kHeight, {std::move(of_left), PixelSources{kWidth, kHeight}}, 100};
  const auto front_end = backend.stereo_front_end();
  front_end->set_up(setup);
  return front_end->describe(left.data(), right.data());
}

/// FAST-9, by trying every arc.
int fast_score(const std::vector<std::uint8_t>& grey, int x, int y) {
  constexpr int kRing[16][2] = {{0, 3},  {1, 3},   {2, 2},   {3, 1},   {3, 0},  {3, -1}, {2, -2}, {1, -3},
                                {0, -3}, {-1, -3}, {-2, -2}, {-3, -1}, {-3, 0}, {-3, 1}, {-2, 2}, {-1, 3}};
  int best = 0;
  for (int arc = 0; arc < 32; ++arc) {
    int least = 255;
    for (int i = arc; i < arc + 9; ++i)
      least = std::min(least, (arc < 16 ? 1 : -1) * (grey[(y + kRing[i % 16][1]) * kWidth + x + kRing[i % 16][0]] -
                                                     grey[y * kWidth + x]));
    best = std::max(best, least);
  }
  return best;
}

TEST_P(Stereo, FindsCornersAndTheirDisparitiesOnASlantedPlane) {
  const std::vector<std::uint8_t> left = plain_picture();
  const auto disparity_px = [](double x, double y) { return 4.3 + 0.05 * x - 0.02 * y; };
  const auto [features, descriptors] = describe(
      backend(), left, picture([](double x, double y) { return std::pair((x + 4.3 - 0.02 * y) / 0.95, y); }, 0.7));
  std::vector<double> errors_px;
  std::array<int, kPyramidLevels> by_level{};
  for (const StereoFeature& feature : features) {
    ++by_level[feature.level];
    if (!std::isnan(feature.disparity_px))
      errors_px.push_back(std::abs(feature.disparity_px - disparity_px(feature.x_px, feature.y_px)));
    if (feature.level > 0) continue;
    const auto x = static_cast<int>(feature.x_px), y = static_cast<int>(feature.y_px);
    EXPECT_EQ(feature.grey, left[y * kWidth + x]);
    for (int i = 0; i < 9; ++i)
      EXPECT_GT(fast_score(left, x, y), i == 4 ? 6 : fast_score(left, x + i % 3 - 1, y + i / 3 - 1));
  }
  // A level takes five sixths of the last one's share, until it is under 48 pixels high.
  EXPECT_EQ(by_level, (std::array{22, 19, 16, 13, 11, 0, 0, 0}));
  EXPECT_GT(errors_px.size(), 70U);
  EXPECT_LT(median(errors_px), 0.05);
  EXPECT_LT(std::ranges::max(errors_px), 0.5);
}

TEST_P(Stereo, KnowsACornerAgainInATurnedImage) {
  const auto turned = [](double x, double y) {
    return std::pair(75 + 0.8 * (x - 75) - 0.6 * (y - 55), 55 + 0.6 * (x - 75) + 0.8 * (y - 55));
  };
  const FeatureList before = describe(backend(), plain_picture(), plain_picture());
  const FeatureList after = describe(backend(), picture(turned), plain_picture());
  std::vector<int> same_bits, other_bits;
  for (std::size_t i = 0; i < after.features.size(); ++i) {
    const auto [x, y] = turned(after.features[i].x_px, after.features[i].y_px);
    for (std::size_t k = 0; k < before.features.size(); ++k) {
      const bool is_same = std::hypot(before.features[k].x_px - x, before.features[k].y_px - y) < 1.5;
      if (before.features[k].level == after.features[i].level)
        (is_same ? same_bits : other_bits).push_back(hamming_distance(before.descriptors[k], after.descriptors[i]));
    }
  }
  EXPECT_GT(same_bits.size(), 20U);
  EXPECT_LT(median(same_bits), 45);
  EXPECT_NEAR(median(other_bits), 128, 12);
}

TEST_P(Stereo, RectifiesAsPlainInterpolationDoes) {
  const std::vector<std::uint8_t> source = plain_picture();
  PixelSources sources{kWidth, kHeight};
  std::vector<std::uint8_t> expected;
  for (int i = 0; i < kWidth * kHeight; ++i) {
    const int x = i % kWidth, y = i / kWidth;
    // Level on the left, and ever steeper to the right.
    const int across = 250 * x + 3 * y, down = 200 * y + x * x / 4;
    const int first = sources.first.emplace_back(down / 256 * kWidth + across / 256);
    sources.fractions.push_back(across % 256 + down % 256 * 256);
    const auto row = [&](int at) { return std::lerp(source[at], source[at + 1], across % 256 / 256.0); };
    expected.push_back(
        static_cast<std::uint8_t>(std::lrint(std::lerp(row(first), row(first + kWidth), down % 256 / 256.0))));
  }
  const FeatureList rectified = describe(backend(), source, expected, sources);
  const FeatureList given = describe(backend(), expected, expected);
  ASSERT_EQ(rectified.features.size(), 81U);
  for (std::size_t i = 0; i < 81; ++i) EXPECT_EQ(hamming_distance(rectified.descriptors[i], given.descriptors[i]), 0);
}

TEST_P(Stereo, FindsNothingInABlankImage) {
  const std::vector<std::uint8_t> blank(std::size_t{kWidth} * kHeight, 99);
  EXPECT_TRUE(describe(backend(), blank, blank).features.empty());
  for (const StereoFeature& feature : describe(backend(), plain_picture(), blank).features)
    EXPECT_TRUE(std::isnan(feature.disparity_px));
}

}  // namespace
}  // namespace vestige::kernels
