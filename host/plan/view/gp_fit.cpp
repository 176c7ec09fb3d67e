#include "host/plan/view/gp_fit.h"

#include <algorithm>
#include <map>

#include "kernels/runtime/eigen.h"
#include "kernels/runtime/parallel.h"

namespace vestige::plan {
namespace {

/// Of K / signal^2.
struct Fit {
  double log_determinant = 0;
  double misfit = 0;  ///< y' K^-1 y.
};

Fit fit_of_view(const kernels::GpSwarm& swarm, std::size_t view, double length_m, double noise_ratio) {
  const int first = swarm.view_start[view];
  const int size = swarm.view_start[view + 1] - first;
  // Cholesky, a row to a column, with the forward substitution alongside.
  Eigen::MatrixXd factor(size, size);
  Eigen::VectorXd whitened(size);
  const double exponent_per_m2 = -1 / (2 * length_m * length_m);
  Fit fit;
  for (int i = 0; i < size; ++i) {
    const Vector3 here_m = kernels::to_vector(swarm.position_m[first + i]);
    for (int j = 0; j < i; ++j) {
      const double apart_m2 = (kernels::to_vector(swarm.position_m[first + j]) - here_m).squaredNorm();
      const double covariance = std::exp(static_cast<float>(std::max(apart_m2 * exponent_per_m2, -30.0)));
      factor(j, i) = (covariance - factor.col(i).head(j).dot(factor.col(j).head(j))) / factor(j, j);
    }
    factor(i, i) = std::sqrt(1 + noise_ratio * noise_ratio - factor.col(i).head(i).squaredNorm());
    whitened[i] = (swarm.value[first + i] - factor.col(i).head(i).dot(whitened.head(i))) / factor(i, i);
    fit.log_determinant += 2 * std::log(factor(i, i));
    fit.misfit += whitened[i] * whitened[i];
  }
  return fit;
}

}  // namespace

kernels::GpHyperparameters fit_gp(const kernels::GpSwarm& swarm, const kernels::GpHyperparameters& guess) {
  constexpr double kLeastNoiseRatio = 0.06;  // The kernels factor in single precision.
  constexpr double kMostNoiseRatio = 2;
  constexpr double kStepFactor = 1.15;
  constexpr int kMostSteps = 24;
  const auto samples = static_cast<double>(swarm.value.size());
  if (std::ranges::all_of(swarm.value, [](float value) { return value == 0; })) return guess;

  // Given the length and the noise's ratio, the likeliest signal has a closed form. So two numbers are sought.
  using Steps = std::pair<int, int>;
  std::map<Steps, std::pair<double, kernels::GpHyperparameters>> tried;
  const auto unlikelihood = [&](const Steps& steps) {
    if (const auto found = tried.find(steps); found != tried.end()) return found->second.first;
    const double length_m = guess.length_m * std::pow(kStepFactor, std::clamp(steps.first, -kMostSteps, kMostSteps));
    const double ratio =
        std::clamp(guess.noise / guess.signal * std::pow(kStepFactor, steps.second), kLeastNoiseRatio, kMostNoiseRatio);
    std::vector<Fit> fits(swarm.views());
    kernels::parallel_each(fits.size(),
                           [&](std::size_t view) { fits[view] = fit_of_view(swarm, view, length_m, ratio); });
    Fit sum;
    for (const Fit& fit : fits) sum = {sum.log_determinant + fit.log_determinant, sum.misfit + fit.misfit};
    const double signal = std::sqrt(sum.misfit / samples);
    tried[steps] = {2 * samples * std::log(signal) + sum.log_determinant,
                    {static_cast<float>(length_m), static_cast<float>(signal), static_cast<float>(ratio * signal)}};
    return tried[steps].first;
  };
  Steps best = {0, 0};
  for (int stride = 2; stride > 0;) {
    const Steps from = best;
    for (const Steps& to : {Steps{from.first + stride, from.second}, Steps{from.first - stride, from.second},
                            Steps{from.first, from.second + stride}, Steps{from.first, from.second - stride}}) {
      if (unlikelihood(to) < unlikelihood(best)) best = to;
    }
    if (best == from) stride /= 2;
  }
  return tried[best].second;
}

}  // namespace vestige::plan
