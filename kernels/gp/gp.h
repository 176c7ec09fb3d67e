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
};

/// One view's process, as ranges of a GpBatch's lists.
struct GpTask {
  GpKernel kernel;
  std::int32_t first_sample, samples;
  std::int32_t first_query, queries;
  std::int32_t first_weight, first_mean;
};

/// In the back end's memory, for another family's kernels.
struct GpBatch {
  const GpTask* tasks;
  std::size_t count;
  int most_samples, most_queries;  ///< Of any task.
  PointsView position_m;
  const float* value;
  PointsView query_m;
  float* weights;  ///< K^-1 y, with K as GpKernel has it.
  float* pivots;   ///< Beside the weights; their product is K's determinant. May be null.
  float* means;
};

/// Of all views together, with K as GpKernel has it.
struct GpEvidence {
  double log_determinant = 0;
  double misfit = 0;  ///< y' K^-1 y.
};

/// Throws InputError for hyperparameters that single precision cannot factor.
GpKernel checked_gp_kernel(const GpHyperparameters& hyperparameters);

class GpSolver : public Resource {
 public:
  /// Fills `means` with one row of query points for each view. Both throw InputError for a view with too many samples.
  virtual void posterior_means(const GpSwarm& swarm, const GpHyperparameters& hyperparameters,
                               std::vector<float>& means) = 0;

  /// How well each of `candidates` explains the samples.
  virtual std::vector<GpEvidence> weigh(const GpSwarm& swarm, const std::vector<GpHyperparameters>& candidates) = 0;
};

std::unique_ptr<GpSolver> make_cpu_gp_solver(const Points& query_m);
std::unique_ptr<GpSolver> make_cuda_gp_solver(const Points& query_m);

}  // namespace vestige::kernels
