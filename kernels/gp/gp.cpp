#include "kernels/gp/gp.h"

#include <algorithm>
#include <numbers>
#include <string>

#include "vestige/error.h"

namespace vestige::kernels {

GpKernel checked_gp_kernel(const GpSwarm& swarm, const GpHyperparameters& hyperparameters) {
  constexpr float kLeastNoiseRatio = 0.05f;
  const auto [length_m, signal, noise] = hyperparameters;
  if (!(length_m > 0 && signal > 0)) throw InputError("the GP's length and signal must be above 0");
  if (!(noise >= kLeastNoiseRatio * signal)) throw InputError("the GP's noise must be at least 5% of its signal");
  int max_samples = 0;
  for (std::size_t view = 0; view < swarm.views(); ++view) {
    max_samples = std::max(max_samples, swarm.view_start[view + 1] - swarm.view_start[view]);
  }
  if (max_samples > GpSwarm::kMaxSamples) {
    throw InputError("a view has " + std::to_string(max_samples) + " samples; the GP takes at most " +
                     std::to_string(GpSwarm::kMaxSamples));
  }
  return {-std::numbers::log2e_v<float> / (2 * length_m * length_m), noise * noise / (signal * signal), max_samples};
}

}  // namespace vestige::kernels
