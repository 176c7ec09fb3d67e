#pragma once

#include <limits>
#include <vector>

namespace vestige::reference {

/// One plane of coefficients for each term, with white at 255.
template <class T, class Sample>
std::vector<T> ptm_coefficients(const std::vector<double>& pseudo_inverse, std::size_t photos,
                                const std::vector<Sample>& band, std::size_t samples, std::size_t photo_stride) {
  const std::vector<T> weights(pseudo_inverse.begin(), pseudo_inverse.end());
  const std::size_t terms = weights.size() / photos;
  std::vector<T> coefficients(terms * samples);
  for (std::size_t i = 0; i < samples; ++i) {
    for (std::size_t term = 0; term < terms; ++term) {
      T sum = 0;
      for (std::size_t photo = 0; photo < photos; ++photo) {
        sum += weights[term * photos + photo] * band[photo * photo_stride + i];
      }
      coefficients[term * samples + i] = sum * (T{255} / std::numeric_limits<Sample>::max());
    }
  }
  return coefficients;
}

}  // namespace vestige::reference
