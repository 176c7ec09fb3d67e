#pragma once

#include <algorithm>
#include <cmath>

#include "kernels/particle/particle.h"

namespace vestige::reference {

template <class T>
std::vector<float> particle_misfits_m2(const kernels::DistanceField& field, const kernels::Particles& particles,
                                       const std::vector<kernels::BeamEnd>& beams, T cap_m) {
  const auto node = [&](T at_m, T first_m, int size) {
    return std::clamp<long>(std::lround((at_m - first_m) / field.spacing_m), 0, size - 1);
  };
  std::vector<float> misfits_m2(particles.position_m.size());
  for (std::size_t i = 0; i < misfits_m2.size(); ++i) {
    const kernels::Float3 at_m = particles.position_m[i];
    const T c = particles.cos_yaw[i];
    const T s = particles.sin_yaw[i];
    T sum_m2 = 0;
    for (const auto& [end_m, weight] : beams) {
      const long x = node(at_m.x + c * end_m.x - s * end_m.y, field.first_node_m.x, field.size.x);
      const long y = node(at_m.y + s * end_m.x + c * end_m.y, field.first_node_m.y, field.size.y);
      const long z = node(T{at_m.z} + end_m.z, field.first_node_m.z, field.size.z);
      const T distance_m = std::min(cap_m, field.centimetres[(z * field.size.y + y) * field.size.x + x] / T{100});
      sum_m2 += weight * distance_m * distance_m;
    }
    misfits_m2[i] = static_cast<float>(sum_m2);
  }
  return misfits_m2;
}

}  // namespace vestige::reference
