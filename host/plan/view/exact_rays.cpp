#include "host/plan/view/exact_rays.h"

#include <algorithm>

#include "host/plan/path/viewing.h"
#include "kernels/runtime/parallel.h"

namespace vestige::plan {

Visibility visibility_in(const geometry::World& world) {
  return [&world](const std::vector<Sight>& sights) {
    constexpr std::size_t kSightsPerTask = 256;
    std::vector<std::uint8_t> open(sights.size());
    kernels::parallel_chunks(sights.size(), kSightsPerTask, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin; i < end; ++i) {
        const Vector3 sight_m = sights[i].surfel->position_m - sights[i].eye_m;
        const double cosine = std::abs(sights[i].surfel->normal.dot(sight_m.normalized()));
        const double radius_m = sights[i].surfel->radius_m;
        const double slack_m = radius_m / std::max(cosine, kLeastFacingCosine);
        const auto is_open = [&](const Vector3& from_m, const Vector3& way_m, double short_m) {
          return way_m.norm() <= short_m ||
                 !world.is_shaded(from_m, Vector3::Zero(), way_m.normalized(), way_m.norm() - short_m);
        };
        const auto [from_m, to_m] = last_stretch(sights[i].eye_m, *sights[i].surfel, slack_m, 2 * radius_m);
        open[i] = is_open(sights[i].eye_m, sight_m, slack_m) && is_open(from_m, to_m - from_m, radius_m) ? 1 : 0;
      }
    });
    return std::vector<bool>(open.begin(), open.end());
  };
}

}  // namespace vestige::plan
