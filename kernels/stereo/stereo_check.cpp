#include "kernels/backends/check_case.h"
#include "kernels/stereo/stereo.h"

namespace vestige::kernels::check {

/// Squares of random grey, which the right camera sees five and a half pixels further left.
Outputs run_stereo(const Backend& backend) {
  constexpr int kSide = 96;
  Dice dice;
  std::array<int, 400> squares{};
  for (int& grey : squares) grey = dice.below(200);
  StereoSetup setup{kSide, kSide, {PixelSources{kSide, kSide}, PixelSources{2 * kSide, kSide + 1}}, 30};
  std::vector<std::uint8_t> left, right;
  for (int y = 0; y <= kSide; ++y) {
    for (int x = 0; x < 2 * kSide; ++x) {
      right.push_back(squares[y / 7 * 28 + x / 7] + dice.below(9));
      if (x >= kSide || y == kSide) continue;
      left.push_back(right.back());
      setup.sides[1].first.push_back(y * 2 * kSide + x + 5);
      setup.sides[1].fractions.push_back(128);
    }
  }
  const auto front_end = backend.stereo_front_end();
  front_end->set_up(setup);
  const auto [features, descriptors] = front_end->describe(left.data(), right.data());
  Outputs outputs;
  for (const StereoFeature& feature : features)
    outputs.add(std::array{feature.x_px, feature.y_px, std::isnan(feature.disparity_px) ? -9 : feature.disparity_px},
                0.01);
  for (const BinaryDescriptor& descriptor : descriptors) outputs.add_exact(descriptor.words);
  return outputs;
}

}  // namespace vestige::kernels::check
