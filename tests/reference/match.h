#pragma once

#include <cmath>

#include "kernels/match/match.h"

namespace vestige::reference {

template <class Real>
kernels::DescriptorMatches match(const kernels::Descriptors& queries, const kernels::Descriptors& candidates) {
  kernels::DescriptorMatches matches;
  const std::size_t length = queries.length;
  for (std::size_t query = 0; query < queries.size(); ++query) {
    Real best = INFINITY;
    Real second = INFINITY;
    int index = -1;
    for (std::size_t candidate = 0; candidate < candidates.size(); ++candidate) {
      Real sum = 0;
      for (std::size_t i = 0; i < length; ++i) {
        const Real difference = Real{queries.values[query * length + i]} - candidates.values[candidate * length + i];
        sum += difference * difference;
      }
      second = std::min(second, std::max(best, sum));
      if (sum < best) index = static_cast<int>(candidate);
      best = std::min(best, sum);
    }
    matches.index.push_back(index);
    matches.squared_distance.push_back(static_cast<float>(best));
    matches.second_squared_distance.push_back(static_cast<float>(second));
  }
  return matches;
}

}  // namespace vestige::reference
