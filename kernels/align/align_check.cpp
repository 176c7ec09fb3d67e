#include "kernels/align/align.h"
#include "kernels/backends/check_case.h"

namespace vestige::kernels::check {

/// Three photos of one pattern, each turned and shifted a little.
Outputs run_align(const Backend& backend) {
  constexpr int kSide = 24;
  Dice dice;
  std::vector<float> grey(std::size_t{kSide} * kSide);
  for (float& value : grey) value = 0.5f + dice.real(0.3f);
  std::vector<float> series;
  std::vector<ImageWarp> warps;
  for (const float shift : {0.1f, 0.4f, -0.3f}) {
    series.insert(series.end(), {1, 0, 0, 0, 0, 0, 0, 0});
    warps.push_back({0, {1, shift / 20, 3.5f + shift, -shift / 20, 1, 3.5f, 0, 0, 1}});
  }
  const auto aligner = backend.photo_aligner();
  aligner->set_images({{grey.data(), kSide, kSide}}, false);
  aligner->set_tiles({{14, 10, -1, -1, 0.1f}}, series);
  Outputs outputs;
  outputs.add(aligner->even_views(14, 10, warps), 1e-3);
  for (const AlignSums& sums : aligner->update(warps)) {
    outputs.add(sums.gradient, 0.01 * std::sqrt(sums.curvature[pair_of(2, 2)]));
    outputs.add(std::array{std::log(sums.curvature[pair_of(2, 2)])}, 0.01);
  }
  std::vector<float> steps(std::size_t{3} * kWarpChanges);
  steps[2] = 1;
  outputs.add(std::array{std::log(aligner->curvature_along(steps)[2]), std::log(aligner->holds()[kAlignTileSide + 1])},
              0.01);
  outputs.add(aligner->agreement(warps), 0.1);
  return outputs;
}

}  // namespace vestige::kernels::check
