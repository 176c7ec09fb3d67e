#include "kernels/agree/agree.h"
#include "kernels/backends/check_case.h"

namespace vestige::kernels::check {

Outputs run_agree(const Backend& backend) {
  Dice dice;
  Points corner_m;
  DescriptorMatches matches;
  for (int i = 0; i < 150; ++i) {
    const Float3 p = dice.point(2);
    corner_m.push_back(i % 2 == 0 ? Float3{p.x, p.y, -9} : Float3{-9, p.y, p.z});
    matches.index.push_back(dice.below(3) == 0 ? i : dice.below(150));
  }
  const auto cloud = backend.point_index(corner_m);
  cloud->estimate_normals(8, {});
  const auto counter = backend.inlier_counter();
  counter->set_matches({*cloud, *cloud, matches, matches, 0.5f, 0.15f});
  Outputs outputs;
  for (const auto& pair : counter->draw({1, 2, 300, 9, 1, 0.1f})) outputs.add_exact(pair);
  for (const std::vector<std::int32_t>& list : counter->list({Rigid{}, Rigid{.translation_m = {2, 0, 0}}}))
    outputs.add_exact(list);
  return outputs;
}

}  // namespace vestige::kernels::check
