#include "tests/reference/ptm.h"

#include <algorithm>

#include "kernels/ptm/ptm.h"
#include "tests/kernels/every_backend.h"
#include "tests/support/random.h"

namespace vestige::kernels {
namespace {

ON_EVERY_BACKEND(Ptm);

template <class Sample>
void expect_reference_codes(const Backend& backend, int terms, int photos, std::size_t samples) {
  SCOPED_TRACE(testing::Message() << terms << " terms, " << photos << " photos, " << samples << " samples");
  test::Random random(4);
  std::vector<double> pseudo_inverse(static_cast<std::size_t>(terms) * photos);
  for (double& weight : pseudo_inverse) weight = random.normal(0.3f);
  const std::size_t stride = samples + 3;
  std::vector<Sample> band(stride * photos);
  for (Sample& sample : band) sample = random.integer(0, std::numeric_limits<Sample>::max());
  for (int photo = 0; photo < photos; ++photo) {  // Sample 0 drives the first term to its highest value.
    band[photo * stride] = pseudo_inverse[photo] > 0 ? std::numeric_limits<Sample>::max() : 0;
  }

  const PtmProjection projection = make_ptm_projection(pseudo_inverse, terms, photos, 8 * sizeof(Sample));
  std::vector<std::uint16_t> codes(terms * samples);
  CodeRanges ranges;
  backend.ptm_fitter(projection)->fit({band.data(), samples, stride}, codes.data(), ranges);

  const auto expected = reference::ptm_coefficients<double>(pseudo_inverse, photos, band, samples, stride);
  for (int term = 0; term < terms; ++term) {
    const auto [offset, step] = projection.scales[term];
    CodeRange range;
    for (std::size_t i = term * samples; i < (term + 1) * samples; ++i) {
      ASSERT_NEAR(offset + step * codes[i], expected[i], 0.6 * step) << "code " << i;
      range.include({codes[i], codes[i]});
    }
    EXPECT_EQ(ranges[term].low, range.low);
    EXPECT_EQ(ranges[term].high, range.high);
  }
}

TEST_P(Ptm, CodesAreTheRoundedLeastSquaresCoefficients) {
  for (const std::size_t samples : test::kAwkwardSizes) {
    expect_reference_codes<std::uint8_t>(backend(), 6, 33, samples);
    expect_reference_codes<std::uint16_t>(backend(), 6, 31, samples);
  }
  for (const int terms : {1, 4, 9, 16}) expect_reference_codes<std::uint8_t>(backend(), terms, 17, 300);
  expect_reference_codes<std::uint16_t>(backend(), 1, 1, 33);
}

TEST_P(Ptm, ABandLargerThanOnePieceIsWhole) { expect_reference_codes<std::uint8_t>(backend(), 3, 240, 40001); }

}  // namespace
}  // namespace vestige::kernels
