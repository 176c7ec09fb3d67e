#include <numeric>

#include "kernels/backends/check_case.h"
#include "kernels/distance/distance.h"

namespace vestige::kernels::check {

Outputs run_distance(const Backend& backend) {
  Dice dice;
  std::vector<std::uint8_t> nodes(std::size_t{140} * 7 * 5);
  for (std::uint8_t& node : nodes) node = dice.below(200) == 0 ? 0 : 1;
  std::vector<std::uint8_t> squares(26);
  std::iota(squares.begin(), squares.end(), 0);
  const Int3 voxel{61, 5, 4};
  backend.distance_transform()->transform({140, 7, 5}, 5, squares, {&voxel, 1, {}, {2}}, nodes);
  Outputs outputs;
  outputs.add_exact(nodes);
  return outputs;
}

}  // namespace vestige::kernels::check
