#pragma once

#include <cmath>

#include "kernels/shot/shot.h"

namespace vestige::bench {

/// A wall of 4 x 4 m at y = 0 about the origin, which faces -y, and a plate at y = -2 before the half where x < 0.
struct ShotCase {
  kernels::ShotTarget target;
  kernels::ShotRules rules{.min_distance_m = 1,
                           .least_cosine = 0.2f,
                           .edge_x = 0.6f,
                           .edge_y = 0.6f,
                           .wanted_fill = 0.8f,
                           .distortion = {0.3f, 0.7f, 20, -0.75f},
                           .too_small = {0, 1, -20, -0.5f},
                           .too_large = {0, 1, 30, -1}};
  kernels::GpHyperparameters hyperparameters{0.4f, 0.5f, 0.15f};
  std::vector<kernels::Int3> plate;

  /// Roberts's sequence, of which any first few are spread evenly.
  explicit ShotCase(int points) {
    for (int i = 0; i < points; ++i) {
      const auto along_m = [&](double step) { return static_cast<float>(4 * std::fmod(0.5 + i * step, 1) - 2); };
      target.position_m.push_back({along_m(0.7548776662), 0, along_m(0.5698402910)});
      target.normal.push_back({0, -1, 0});
    }
    target.wanted.assign(points, 1 / static_cast<float>(points));
    target.thickness_m.assign(points, 0.1f);
    target.is_two_sided.assign(points, 0);
    for (int i = 0; i < 60 * 60; ++i) plate.push_back({-1 - i % 60, -20, i / 60 - 30});
  }
};

}  // namespace vestige::bench
