#pragma once

#include <functional>

#include "vestige/geometry.h"

namespace vestige::scan {

/// Compass search for the nearest maximum, over the first `dimensions` coordinates. It needs no derivatives.
inline Vector3 maximise_near(Vector3 at, int dimensions, double step, double least_step,
                             const std::function<double(const Vector3&)>& value_at) {
  constexpr int kMostRounds = 100;
  double best = value_at(at);
  for (int round = 0; round < kMostRounds && step >= least_step; ++round) {
    const double before = best;
    for (int i = 0; i < 2 * dimensions; ++i) {
      const Vector3 next = at + Vector3::Unit(i / 2) * (i % 2 == 0 ? step : -step);
      if (const double value = value_at(next); value > best) std::tie(at, best) = std::pair(next, value);
    }
    if (best == before) step /= 2;
  }
  return at;
}

}  // namespace vestige::scan
