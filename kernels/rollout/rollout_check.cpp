#include <algorithm>

#include "kernels/backends/check_case.h"
#include "kernels/rollout/rollout_setup.h"

namespace vestige::kernels::check {

Outputs run_rollout(const Backend& backend) {
  Dice dice;
  DistanceField field{.first_node_m = {-2, -2, -2}, .spacing_m = 1, .size = {5, 5, 5}, .centimetres = {}};
  for (int i = 0; i < 125; ++i) field.centimetres.push_back(80 + dice.below(100));
  RolloutProblem problem;
  problem.samples = 300;
  problem.obstacles = {.weight = 1, .avoid_m = 0.3f, .detect_m = 1.5f};
  std::ranges::reverse(field.centimetres);
  const PackedField live(field);
  std::ranges::reverse(field.centimetres);
  problem.live = problem.moving = problem.obstacles;
  problem.live_field = live.view();
  problem.movers[problem.mover_count++] = {{0, 3, 0}, {0.3f, -0.1f, 0}, 0.2f, 1};
  std::vector<Float3> reference(40);
  for (Float3& point : reference) point = dice.point(0.5f);
  RolloutResult result;
  backend.rollout_sampler(field)->improve(problem, reference, std::vector<Float3>(reference.size()), result);
  Outputs outputs;
  outputs.add(result.costs, 0.05);
  for (const Float3& u : result.mean_controls_mps2) outputs.add(std::array{u.x, u.y, u.z}, 1e-3);
  return outputs;
}

}  // namespace vestige::kernels::check
