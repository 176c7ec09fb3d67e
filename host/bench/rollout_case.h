#pragma once

#include <algorithm>

#include "kernels/rollout/rollout.h"
#include "kernels/runtime/random.h"

namespace vestige::bench {

/// A flight past a column, another drone and a camera's view, so that every cost is at work.
struct RolloutCase {
  kernels::DistanceField field{.first_node_m = {-3, -4, -2}, .spacing_m = 0.125f, .size = {81, 65, 33}};
  kernels::RolloutProblem problem;
  std::vector<kernels::Float3> reference_m, nominal_mps2;

  explicit RolloutCase(int samples = 2048, int steps = 100) {
    for (int i = 0; i < field.size.x * field.size.y * field.size.z; ++i) {
      const int row = i / field.size.x;
      const double to_axis_m = std::hypot(i % field.size.x * 0.125 - 5, row % field.size.y * 0.125 - 4.2);
      field.centimetres.push_back(static_cast<std::uint8_t>(std::clamp(100 * (to_axis_m - 0.3), 0.0, 255.0)));
    }
    problem = {.velocity_mps = {0.4f, 0.1f, 0},
               .last_control_mps2 = {0.2f, 0, -0.1f},
               .obstacles = {.weight = 0.5f, .avoid_m = 0.3f, .detect_m = 1},
               .other_drone = {.weight = 0.3f, .avoid_m = 0.8f, .detect_m = 1.6f},
               .other_drone_m = {0.5f, 1.4f, 0},
               .downwash_m = 0.25f,
               .view = {.weight = 0.4f, .avoid_m = 0.3f, .detect_m = 1.2f},
               .pyramid = {{0.5f, 1.4f, 0}, {0, -1, 0}, {0, 0, -1}, {1, 0, 0}, 0.96f, 0.28f, 0.8f, 0.6f},
               .samples = samples,
               .noise_mps2 = 2,
               .temperature = 20,
               .seed = -12345};
    kernels::Random random(10);
    const auto draw_mps2 = [&] { return static_cast<float>(random.uniform(-0.3, 0.3)); };
    for (int k = 0; k < steps; ++k) {
      reference_m.push_back({0.08f * static_cast<float>(k), 0, 0});
      nominal_mps2.push_back({draw_mps2(), draw_mps2(), draw_mps2()});
    }
  }
};

}  // namespace vestige::bench
