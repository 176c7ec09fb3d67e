#pragma once

#include <hwy/contrib/sort/vqsort.h>
#include <hwy/targets.h>

#include <algorithm>
#include <vector>

namespace vestige::kernels {

/// For 64- and 128-bit keys. Highway's sort aborts on a processor without vectors, so that case takes the standard one.
template <class Key>
void vector_sort(std::vector<Key>& keys) {
  if ((hwy::SupportedTargets() & ~(HWY_SCALAR | HWY_EMU128)) == 0) return std::sort(keys.begin(), keys.end());
  hwy::Sorter()(keys.data(), keys.size(), hwy::SortAscending());
}

}  // namespace vestige::kernels
