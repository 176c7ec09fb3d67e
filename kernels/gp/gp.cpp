#include "kernels/gp/gp.h"

#include <numbers>

#include "vestige/error.h"

namespace vestige::kernels {

GpKernel checked_gp_kernel(const GpHyperparameters& hyperparameters) {
  constexpr float kLeastNoiseRatio = 0.05f;
  const auto [length_m, signal, noise] = hyperparameters;
  if (!(length_m > 0 && signal > 0)) throw InputError("the GP's length and signal must be above 0");
  if (!(noise >= kLeastNoiseRatio * signal)) throw InputError("the GP's noise must be at least 5% of its signal");
  return {-std::numbers::log2e_v<float> / (2 * length_m * length_m), noise * noise / (signal * signal)};
}

}  // namespace vestige::kernels
