#include <numeric>

#include "kernels/backends/check_case.h"
#include "kernels/live/live.h"

namespace vestige::kernels::check {

/// A wall that draws back. Its points lie well within their voxels, so rounding moves none.
Outputs run_live(const Backend& backend) {
  LiveShape shape{{40, 9, 6}, 4, std::vector<std::uint8_t>(17)};
  std::iota(shape.value_of_square.begin(), shape.value_of_square.end(), 0);
  const auto grid = backend.live_grid(shape);
  Dice dice;
  for (const float ahead : {20.0f, 30.0f, 30.0f}) {
    Points points;
    for (int i = 0; i < 70; ++i)
      points.push_back({ahead, static_cast<float>(dice.below(9) - 4), static_cast<float>(dice.below(5) - 2)});
    grid->set_directions(points);
    grid->shift({1, 0, 0});
    grid->add({.window_from_sensor = {.translation_m = {3.5f, 4.5f, 2.5f}}});
  }
  std::vector<std::int32_t> numbers(std::size_t{40} * 9 * 6), values;
  std::iota(numbers.begin(), numbers.end(), 0);
  for (const LiveVoxel& voxel : grid->look_up(numbers)) values.push_back(256 * voxel.log_odds + voxel.distance);
  Outputs outputs;
  outputs.add_exact(values);
  return outputs;
}

}  // namespace vestige::kernels::check
