// Posterior means of many small RBF Gaussian processes at one shared set of points.
#pragma once

#include <memory>

#include "kernels/runtime/types.h"

namespace vestige::kernels {

/// k(a, b) = signal^2 exp(-|a - b|^2 / (2 length_m^2)), with noise^2 on the diagonal and a prior mean of 0.
struct GpHyperparameters {
  float length_m = 1;
  float signal = 1;
  float noise = 0.1f;
};

/// The samples of each candidate view, one view after another.
struct GpSwarm {
  static constexpr int kMaxSamples = 1024;  ///< For one view.

  Points position_m;
  std::vector<float> value;
  std::vector<std::int32_t> view_start{0};  ///< View v owns samples view_start[v] to view_start[v + 1].

  [[nodiscard]] std::size_t views() const { return view_start.size() - 1; }
  void add_sample(Float3 at_m, float observed) {
    position_m.push_back(at_m);
    value.push_back(observed);
  }
  void end_view() { view_start.push_back(static_cast<std::int32_t>(value.size())); }
  void clear() {
    position_m.clear();
    value.clear();
    view_start.assign(1, 0);
  }
};

/// The form that both back ends compute in: k / signal^2 = 2^(exponent_per_m2 |a - b|^2).
struct GpKernel {
  float exponent_per_m2;
  float relative_noise;  ///< (noise / signal)^2.
  int max_samples;       ///< Of any view in the swarm.
};

/// Throws InputError for a view with too many samples, or hyperparameters that single precision cannot factor.
GpKernel checked_gp_kernel(const GpSwarm& swarm, const GpHyperparameters& hyperparameters);

class GpSolver : public Resource {
 public:
  /// Fills `means` with one row of query points for each view.
  virtual void posterior_means(const GpSwarm& swarm, const GpHyperparameters& hyperparameters,
                               std::vector<float>& means) = 0;
};

std::unique_ptr<GpSolver> make_cpu_gp_solver(const Points& query_m);
std::unique_ptr<GpSolver> make_cuda_gp_solver(const Points& query_m);

}  // namespace vestige::kernels
