#include "host/plan/view/gp_fit.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace vestige::plan {
namespace {

using Steps = std::pair<int, int>;

std::vector<Steps> diamond_about(const Steps& middle) {
  constexpr int kReach = 7;
  std::vector<Steps> all;
  for (int i = -kReach; i <= kReach; ++i) {
    for (int j = std::abs(i) - kReach; j <= kReach - std::abs(i); ++j)
      all.emplace_back(middle.first + i, middle.second + j);
  }
  return all;
}

}  // namespace

kernels::GpHyperparameters fit_gp(const kernels::GpSwarm& swarm, const kernels::GpHyperparameters& guess,
                                  kernels::GpSolver& solver, bool looks_ahead) {
  constexpr double kLeastNoiseRatio = 0.06;  // The kernels factor in single precision.
  constexpr double kMostNoiseRatio = 2;
  constexpr double kStepFactor = 1.15;
  constexpr int kMostSteps = 24;
  const auto samples = static_cast<double>(swarm.value.size());
  if (std::ranges::all_of(swarm.value, [](float value) { return value == 0; })) return guess;

  // Given the length and the noise's ratio, the likeliest signal has a closed form. So two numbers are sought.

  std::map<Steps, std::pair<double, kernels::GpHyperparameters>> tried;
  const auto try_out = [&](std::vector<Steps> all) {
    std::erase_if(all, [&](const Steps& steps) { return tried.contains(steps); });
    std::vector<kernels::GpHyperparameters> candidates(all.size());
    std::ranges::transform(all, candidates.begin(), [&](const Steps& steps) {
      const double length_m = guess.length_m * std::pow(kStepFactor, std::clamp(steps.first, -kMostSteps, kMostSteps));
      const double ratio = std::clamp(guess.noise / guess.signal * std::pow(kStepFactor, steps.second),
                                      kLeastNoiseRatio, kMostNoiseRatio);
      return kernels::GpHyperparameters{static_cast<float>(length_m), 1, static_cast<float>(ratio)};
    });
    const std::vector<kernels::GpEvidence> evidence = solver.weigh(swarm, candidates);
    for (std::size_t i = 0; i < all.size(); ++i) {
      const auto signal = static_cast<float>(std::sqrt(evidence[i].misfit / samples));
      tried[all[i]] = {2 * samples * std::log(signal) + evidence[i].log_determinant,
                       {candidates[i].length_m, signal, candidates[i].noise * signal}};
    }
  };
  Steps best = {0, 0};
  for (int stride = 2; stride > 0;) {
    const Steps from = best;
    const std::vector<Steps> around = {from,
                                       {from.first + stride, from.second},
                                       {from.first - stride, from.second},
                                       {from.first, from.second + stride},
                                       {from.first, from.second - stride}};
    if (!std::ranges::all_of(around, [&](const Steps& steps) { return tried.contains(steps); }))
      try_out(looks_ahead ? diamond_about(from) : around);
    best = std::ranges::min(around, {}, [&](const Steps& steps) { return tried[steps].first; });
    if (best == from) stride /= 2;
  }
  return tried[best].second;
}

}  // namespace vestige::plan
