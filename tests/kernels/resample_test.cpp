#include "kernels/resample/resample.h"

#include <cstring>

#include "tests/kernels/every_backend.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Resample);

/// Catmull-Rom is exact for a quadratic.
template <class Sample>
void expect_exact_for_a_quadratic(PhotoWarper& warper, double gain) {
  constexpr int kWidth = 60;
  const auto level = [&](double x, double y, int channel) { return gain * (0.04 * x * x + 3 * y * y + 20 * channel); };
  std::vector<std::uint8_t> source(sizeof(Sample) * 4 * 3 * kWidth + kWarpSlackBytes);
  for (int i = 0; i < 4 * 3 * kWidth; ++i) {
    const auto [y, x] = std::div(i / 3, kWidth);
    const auto sample = static_cast<Sample>(std::lround(level(x, y, i % 3)));
    std::memcpy(&source[i * sizeof sample], &sample, sizeof sample);
  }
  std::vector<PixelRun> runs;
  std::vector<double> expected;
  for (const int pixels : {1, 57, 11, 32}) {
    PixelRun& run =
        runs.emplace_back(PixelRun{{}, expected.size() * sizeof(Sample), pixels, 0.2f, 0.9f, 0.01f, -0.01f});
    for (int j = 0; j < 4; ++j) run.rows[j] = sizeof(Sample) * 3 * kWidth * j;
    for (int x = 0; x < pixels; ++x)
      for (int channel = 0; channel < 3; ++channel) expected.push_back(level(1.2 + 1.01 * x, 1.9 - 0.01 * x, channel));
  }
  std::vector<Sample> result(expected.size() + 1, 7);
  warper.resample(source, runs, 8 * sizeof(Sample),
                  {reinterpret_cast<std::uint8_t*>(result.data()), expected.size() * sizeof(Sample)});
  for (std::size_t i = 0; i < expected.size(); ++i) EXPECT_NEAR(result[i], expected[i], 1.3) << i;
  EXPECT_EQ(result.back(), 7);
}

TEST_P(Resample, FollowsAQuadraticAndWritesNoFurther) {
  const auto warper = backend().photo_warper();
  expect_exact_for_a_quadratic<std::uint8_t>(*warper, 1);
  expect_exact_for_a_quadratic<std::uint16_t>(*warper, 250);
}

}  // namespace
}  // namespace vestige::kernels
