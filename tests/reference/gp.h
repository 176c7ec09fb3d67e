#pragma once

#include "kernels/gp/gp.h"
#include "tests/reference/vector3.h"

namespace vestige::reference {

/// Eq. 8 and 10 of Gao et al., with a textbook Cholesky factorisation.
template <class T>
std::vector<T> gp_means(const kernels::GpSwarm& swarm, std::size_t view, const kernels::GpHyperparameters& h,
                        const kernels::Points& query_m) {
  const std::size_t first = swarm.view_start[view];
  const std::size_t n = swarm.view_start[view + 1] - first;
  const auto k = [&](Vector3<T> a, std::size_t sample) {
    const T squared_m2 = (a - swarm.position_m[first + sample]).squared_norm();
    return T{h.signal} * h.signal * std::exp(-squared_m2 / (2 * T{h.length_m} * h.length_m));
  };
  std::vector<T> lower(n * n);
  std::vector<T> weights(n);
  for (std::size_t i = 0; i < n; ++i) {
    weights[i] = swarm.value[first + i];
    for (std::size_t j = 0; j <= i; ++j) {
      T sum = k(swarm.position_m[first + i], j) + (i == j ? T{h.noise} * h.noise : 0);
      for (std::size_t m = 0; m < j; ++m) sum -= lower[i * n + m] * lower[j * n + m];
      lower[i * n + j] = i == j ? std::sqrt(sum) : sum / lower[j * n + j];
      weights[i] = i == j ? weights[i] / lower[i * n + i] : weights[i] - lower[i * n + j] * weights[j];
    }
  }
  for (std::size_t i = n; i-- > 0;) {
    weights[i] /= lower[i * n + i];
    for (std::size_t j = 0; j < i; ++j) weights[j] -= lower[i * n + j] * weights[i];
  }
  std::vector<T> means(query_m.size());
  for (std::size_t q = 0; q < means.size(); ++q) {
    for (std::size_t i = 0; i < n; ++i) means[q] += k(query_m[q], i) * weights[i];
  }
  return means;
}

}  // namespace vestige::reference
