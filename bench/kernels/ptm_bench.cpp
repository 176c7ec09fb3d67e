// Six terms from 48 photos, on a band of 48 rows of 4,000 RGB pixels.
#include "bench/kernels/rows.h"
#include "tests/reference/ptm.h"
#include "tests/support/random.h"

namespace vestige::bench {
namespace {

using namespace kernels;

constexpr int kTerms = 6;
constexpr int kPhotos = 48;
constexpr std::size_t kSamples = std::size_t{48} * 4000 * 3;

template <class Sample>
struct Case {
  std::vector<double> pseudo_inverse = std::vector<double>(std::size_t{kTerms} * kPhotos);
  std::vector<Sample> band = std::vector<Sample>(kPhotos * kSamples);

  Case() {
    test::Random random(1);
    for (double& weight : pseudo_inverse) weight = random.normal(0.1f);
    for (std::size_t i = 0; i < band.size(); ++i) band[i] = static_cast<Sample>(i * 2654435761U >> 11);
  }
};

template <class Sample>
void scalar(benchmark::State& state) {
  const Case<Sample> c;
  measure(state, c.band.size(), [&] {
    benchmark::DoNotOptimize(reference::ptm_coefficients<float>(c.pseudo_inverse, kPhotos, c.band, kSamples, kSamples));
  });
}

template <class Sample>
void ours(benchmark::State& state, const Backend& backend) {
  const Case<Sample> c;
  const auto fitter = backend.ptm_fitter(make_ptm_projection(c.pseudo_inverse, kTerms, kPhotos, 8 * sizeof(Sample)));
  std::vector<std::uint16_t> codes(kTerms * kSamples);
  CodeRanges ranges;
  measure(state, c.band.size(), [&] { fitter->fit({c.band.data(), kSamples, kSamples}, codes.data(), ranges); });
}

}  // namespace

void add_ptm() {
  add_rows("ptm_8_bit", scalar<std::uint8_t>, ours<std::uint8_t>);
  add_rows("ptm_16_bit", scalar<std::uint16_t>, ours<std::uint16_t>);
}

}  // namespace vestige::bench
