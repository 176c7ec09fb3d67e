#pragma once

#include "kernels/shot/open_space.h"

namespace vestige::test {

/// Clear and within reach from -10 to 10 m each way, with nodes a metre apart.
struct OpenCube {
  static constexpr std::size_t kNodes = std::size_t{21} * 21 * 21;

  kernels::DistanceField field{{-10, -10, -10}, 1, {21, 21, 21}, std::vector<std::uint8_t>(kNodes, 200)};
  std::vector<std::uint8_t> nodes = std::vector<std::uint8_t>(kNodes, kernels::OpenSpace::kReached);

  [[nodiscard]] kernels::OpenSpace space() const {
    return {.field = &field,
            .clearance_m = 1,
            .nodes = nodes.data(),
            .first_node_m = field.first_node_m,
            .size = field.size};
  }
};

}  // namespace vestige::test
