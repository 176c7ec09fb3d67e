#include "kernels/backends/check_case.h"
#include "kernels/resample/resample.h"

namespace vestige::kernels::check {

// Halves and quarters leave nothing to round differently.
Outputs run_resample(const Backend& backend) {
  Dice dice;
  std::vector<std::uint8_t> source(800 + kWarpSlackBytes);
  for (std::uint8_t& sample : source) sample = static_cast<std::uint8_t>(dice.below(256));
  std::vector<std::uint8_t> result(180);
  backend.photo_warper()->resample(
      source, {{{0, 200, 400, 600}, 0, 50, 0.5f, 0.25f}, {{3, 203, 403, 603}, 150, 10, 0.25f, 0.5f}}, 8,
      {result.data(), result.size()});
  Outputs outputs;
  outputs.add_exact(result);
  return outputs;
}

}  // namespace vestige::kernels::check
