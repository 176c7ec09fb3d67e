#pragma once

#include <algorithm>
#include <vector>

namespace vestige::kernels {

/// The upper one of an even count, and 0 of none.
template <class T>
T median(std::vector<T> values) {
  if (values.empty()) return 0;
  std::nth_element(values.begin(), values.begin() + std::ssize(values) / 2, values.end());
  return values[values.size() / 2];
}

}  // namespace vestige::kernels
