#include "host/plan/target.h"

#include <algorithm>

#include "host/map/voxel_set.h"
#include "kernels/runtime/random.h"

namespace vestige::plan {

bool Target::contains(const Vector3& point_m, double margin_m) const {
  const Vector3 offset_m = point_m - box.center_m;
  const Vector2 level_m = Eigen::Rotation2Dd(-box.yaw_rad) * offset_m.head<2>();
  return (Eigen::Array3d(level_m.x(), level_m.y(), offset_m.z()).abs() <= box.size_m.array() / 2 + margin_m).all();
}

Vector3 Target::centroid_m() const {
  Vector3 sum_m = Vector3::Zero();
  for (const Surfel& surfel : surface) sum_m += surfel.position_m;
  return surface.empty() ? box.center_m : sum_m / static_cast<double>(surface.size());
}

std::vector<Surfel> Target::sample(std::size_t count) const {
  // Not every n-th: that would beat with the rows of a scan or a mesh.
  kernels::Random random(0);
  std::vector<Surfel> chosen;
  for (std::size_t i = 0; i < surface.size(); ++i) {
    if (random.below(surface.size() - i) < count - chosen.size()) chosen.push_back(surface[i]);
  }
  return chosen;
}

Target find_target(const map::SiteModel& site, const Box& box) {
  constexpr double kStepM = 0.1;
  constexpr int kMostSteps = 4;
  constexpr double kLeastShare = 0.25;
  int thinnest = 0;
  box.size_m.minCoeff(&thinnest);
  const auto deepened = [&](int steps, const std::vector<Surfel>& candidates) {
    Target target{.box = box, .deepened_m = steps * kStepM};
    target.box.size_m[thinnest] += 2 * target.deepened_m;
    std::ranges::copy_if(candidates, std::back_inserter(target.surface),
                         [&](const Surfel& surfel) { return target.contains(surfel.position_m); });
    return target;
  };
  const std::vector<Surfel> nearby = deepened(kMostSteps, site.surface).surface;
  const auto share_in = [&](const Target& t) {
    return static_cast<double>(t.surface.size()) / static_cast<double>(nearby.size());
  };
  Target target = deepened(0, nearby);
  if (!nearby.empty() && share_in(target) < kLeastShare) {
    for (int steps = 1; share_in(target) < 1 - kLeastShare; ++steps) target = deepened(steps, nearby);
  }
  const double voxel_m = site.map.voxel_m;
  std::ranges::copy_if(site.solid, std::back_inserter(target.voxels), [&](const kernels::Int3& v) {
    return target.contains(map::center_of({v.x, v.y, v.z}, voxel_m), voxel_m * 0.87);
  });
  return target;
}

}  // namespace vestige::plan
