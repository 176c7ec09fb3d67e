#include "kernels/backends/check_case.h"
#include "kernels/ptm/ptm.h"

namespace vestige::kernels::check {

Outputs run_ptm(const Backend& backend) {
  constexpr std::size_t kPhotos = 9;
  constexpr std::size_t kTerms = 6;
  constexpr std::size_t kSamples = 700;
  Dice dice;
  std::vector<double> weights(kTerms * kPhotos);
  for (double& weight : weights) weight = dice.real(1);
  std::vector<std::uint8_t> samples(kPhotos * kSamples);
  for (std::uint8_t& sample : samples) sample = dice.below(256);
  const auto fitter = backend.ptm_fitter(make_ptm_projection(weights, kTerms, kPhotos, 8));
  std::vector<std::uint16_t> codes(kTerms * kSamples);
  CodeRanges ranges;
  fitter->fit({samples.data(), kSamples, kSamples}, codes.data(), ranges);
  Outputs outputs;
  outputs.add(codes, 1.5);
  for (const CodeRange& range : ranges) outputs.add(std::array{range.low, range.high}, 1.5);
  return outputs;
}

}  // namespace vestige::kernels::check
