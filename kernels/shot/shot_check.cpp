#include "kernels/backends/check_case.h"
#include "kernels/shot/shot.h"

namespace vestige::kernels::check {

/// A wall that a plate half hides, from positions that see more or less of it.
Outputs run_shot(const Backend& backend) {
  constexpr int kPoints = 200;
  Dice dice;
  ShotTarget target{{},
                    {},
                    std::vector<float>(kPoints, 1.0f / kPoints),
                    std::vector<float>(kPoints),
                    std::vector<std::uint8_t>(kPoints)};
  for (int i = 0; i < kPoints; ++i) {
    target.position_m.push_back({dice.real(2), 0, dice.real(2)});
    target.normal.push_back({0, -1, 0});
  }
  std::vector<Int3> plate(400);
  for (int i = 0; i < 400; ++i) plate[i] = {-1 - i % 20, -10, i / 20 - 10};
  std::vector<ShotScore> scores;
  const auto scorer = backend.shot_scorer();
  scorer->set_target(target, {});
  scorer->score(*backend.raycaster(make_ray_grid(0.2f, plate)), {{1, -1, 9}, {-6, -5, -4}, {0, 1, 0}},
                {0.4f, 0.5f, 0.15f}, scores);
  Outputs outputs;
  for (const ShotScore& shot : scores)
    outputs.add(std::array{shot.score, shot.gain, shot.forward.x, shot.forward.z}, 0.01);
  return outputs;
}

}  // namespace vestige::kernels::check
