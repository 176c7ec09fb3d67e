#include "kernels/backends/check_case.h"
#include "kernels/shading/shading.h"

namespace vestige::kernels::check {

Outputs run_shading(const Backend& backend) {
  constexpr std::size_t kPhotos = 24;
  constexpr std::size_t kSamples = std::size_t{3} * 150;
  Dice dice;
  ShadingSetup setup{.width = 50, .surface = {{-0.2f, 0, -1}, {0.01f, 0, 0}, {0, -0.01f, 0}, {0, 0, -0.5f}}};
  std::vector<std::uint8_t> samples;
  for (std::size_t photo = 0; photo < kPhotos; ++photo) {
    const Float3 lamp = {dice.real(2), dice.real(2), dice.real(0.5f)};
    setup.lamps.push_back(lamp);
    setup.powers.push_back(6);
    for (std::size_t i = 0; i < kSamples; ++i) samples.push_back(140 + static_cast<int>(20 * lamp.x) + dice.below(4));
  }
  const auto fitter = backend.shading_fitter(setup);
  std::array<CodeScale, kMaxTerms> scales;
  scales.fill({-2000, 0.0625});
  std::vector<std::uint16_t> images(8 * kSamples);
  fitter->fit_terms({samples.data(), kSamples, kSamples}, 2, 6, scales, images.data());
  fitter->fit_normals({samples.data(), kSamples, kSamples}, 2, &images[6 * kSamples], &images[7 * kSamples]);
  Outputs outputs;
  outputs.add(images, 30);
  return outputs;
}

}  // namespace vestige::kernels::check
