#include "kernels/agree/agree.h"
#include "kernels/backends/check_case.h"

namespace vestige::kernels::check {

Outputs run_agree(const Backend& backend) {
  Dice dice;
  OrientedMatches matches{.reach_m = 0.5f, .least_cosine = 0.5f};
  for (int i = 0; i < 150; ++i) {
    const Float3 p = dice.point(5);
    matches.source_m.push_back(p);
    matches.target_m.push_back({p.x + static_cast<float>(dice.below(3)), p.y, p.z});
    matches.source_normal.push_back({0, 0, 1});
    matches.target_normal.push_back({0, 0, dice.below(4) == 0 ? -1.0f : 1.0f});
  }
  const auto counter = backend.inlier_counter();
  counter->set_matches(matches);
  Outputs outputs;
  for (const std::vector<std::int32_t>& list : counter->list({Rigid{}, Rigid{.translation_m = {2, 0, 0}}}))
    outputs.add_exact(list);
  return outputs;
}

}  // namespace vestige::kernels::check
