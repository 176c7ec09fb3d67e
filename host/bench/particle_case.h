#pragma once

#include <cmath>

#include "kernels/particle/particle.h"
#include "kernels/runtime/random.h"

namespace vestige::bench {

/// A field of noise, with beams that end in it and beyond it. Every end lies well inside a cell, so no rounding
/// decides.
struct ParticleCase {
  kernels::DistanceField field{.first_node_m = {-8, -6, -2}, .spacing_m = 0.125f, .size = {127, 99, 33}};
  kernels::Particles particles;
  std::vector<kernels::BeamEnd> beams;

  explicit ParticleCase(std::size_t count = 20000, std::size_t beam_count = 90) {
    kernels::Random random(3);
    const auto draw = [&](double low, double high) { return static_cast<float>(random.uniform(low, high)); };
    field.centimetres.resize(std::size_t{127} * 99 * 33);
    for (std::uint8_t& node : field.centimetres) node = static_cast<std::uint8_t>(random.uniform(0, 255));
    const auto whole = [&](float limit_m, float unit_m) {
      return std::round(draw(-limit_m, limit_m) / unit_m) * unit_m;
    };
    // A turn by the angle of a 3-4-5 triangle takes multiples of five cells to whole cells.
    for (std::size_t i = 0; i < count; ++i) {
      particles.position_m.push_back({whole(4, 0.125f) + 0.03f, whole(4, 0.125f) - 0.03f, whole(2, 0.125f)});
      particles.cos_yaw.push_back(i % 2 == 0 ? 0.6f : -0.8f);
      particles.sin_yaw.push_back((i % 2 == 0 ? 0.8f : 0.6f) * (i % 3 == 0 ? -1.0f : 1.0f));
    }
    for (std::size_t i = 0; i < beam_count; ++i)
      beams.push_back({{whole(6, 0.625f), whole(6, 0.625f), whole(1, 0.125f)}, draw(0.5, 2)});
  }
};

}  // namespace vestige::bench
