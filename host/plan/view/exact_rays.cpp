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
        const double reach_m =
            std::max(0.0, sight_m.norm() - sights[i].surfel->radius_m / std::max(cosine, kLeastFacingCosine));
        open[i] = std::isinf(world.range_m(sights[i].eye_m, sight_m.normalized(), reach_m)) ? 1 : 0;
      }
    });
    return std::vector<bool>(open.begin(), open.end());
  };
}

double least_clearance_m(const geometry::World& world, const Path& path_m) {
  constexpr double kStepM = 0.02;
  double least_m = INFINITY;
  for (const Vector3& point_m : subdivided(path_m, kStepM)) least_m = world.distance_m(point_m, least_m);
  return least_m;
}

}  // namespace vestige::plan
