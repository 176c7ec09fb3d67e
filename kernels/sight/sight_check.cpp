#include "kernels/backends/check_case.h"
#include "kernels/sight/sight.h"

namespace vestige::kernels::check {

/// A wall, and points well before it, behind it and beside it.
Outputs run_sight(const Backend& backend) {
  Dice dice;
  Points wall;
  for (int i = 0; i < 3000; ++i) wall.push_back({dice.real(1), 4, dice.real(1)});
  Points points;
  for (int i = 0; i < 600; ++i)
    points.push_back(
        {dice.real(0.3f) + (dice.below(4) == 0 ? 9.0f : 0.0f), dice.below(2) == 0 ? 2.0f : 6.0f, dice.real(0.3f)});
  const auto cube = backend.range_cube();
  cube->set_scan(wall, {});
  std::vector<std::int32_t> which;
  Outputs outputs;
  outputs.add_exact(cube->count_seen_through(points, {Rigid{}, Rigid{.translation_m = {0, -3, 0}}}, 0.1f, &which));
  outputs.add_exact(which);
  return outputs;
}

}  // namespace vestige::kernels::check
