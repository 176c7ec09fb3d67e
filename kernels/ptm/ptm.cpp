#include "kernels/ptm/ptm.h"

#include <cmath>

#include "vestige/error.h"

namespace vestige::kernels {

PtmProjection make_ptm_projection(const std::vector<double>& pseudo_inverse, int terms, int photos, int bits) {
  if (terms < 1 || terms > kMaxTerms || photos < 1 || (bits != 8 && bits != 16) ||
      pseudo_inverse.size() != static_cast<std::size_t>(terms) * photos) {
    throw InputError("a fit takes 1 to 16 terms, at least one photo, and 8 or 16 bits");
  }
  PtmProjection projection{.terms = terms, .photos = photos, .bits = bits, .weights = {}};
  projection.weights.resize(pseudo_inverse.size());
  const double level_per_sample = bits == 8 ? 1.0 : 255.0 / 65535.0;
  for (int term = 0; term < terms; ++term) {
    // The extremes come from photos that are white where the weight has one sign, and black elsewhere.
    double lowest = 0;
    double highest = 0;
    for (int photo = 0; photo < photos; ++photo) {
      const double weight = pseudo_inverse[term * photos + photo];
      (weight < 0 ? lowest : highest) += 255 * weight;
    }
    if (!std::isfinite(highest - lowest)) throw InputError("the fit's weights are not finite");
    const double step = highest > lowest ? (highest - lowest) / kMaxCode : 1.0;
    projection.scales[term] = {lowest, step};
    projection.base[term] = static_cast<float>(-lowest / step);
    for (int photo = 0; photo < photos; ++photo) {
      projection.weights[photo * terms + term] =
          static_cast<float>(pseudo_inverse[term * photos + photo] * level_per_sample / step);
    }
  }
  return projection;
}

}  // namespace vestige::kernels
