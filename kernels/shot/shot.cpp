#include "kernels/shot/shot.h"

#include "vestige/error.h"

namespace vestige::kernels {

void check_shot_setup(const ShotTarget& target, const ShotRules& rules) {
  for (const std::size_t size :
       {target.normal.size(), target.wanted.size(), target.thickness_m.size(), target.is_two_sided.size()}) {
    if (size != target.position_m.size()) throw InputError("a target's lists must each have a value for every point");
  }
  if (rules.rays < 1 || rules.rays > ShotRules::kMostRays) throw InputError("a view takes 1 to 128 rays");
}

}  // namespace vestige::kernels
