#include "host/plan/sightlines.h"

#include <algorithm>

#include "host/plan/viewing.h"
#include "kernels/runtime/eigen.h"

namespace vestige::plan {

Sightlines::Sightlines(const std::vector<kernels::Int3>& solid, double voxel_m, const kernels::Backend& backend)
    : voxel_m_(voxel_m), raycaster_(backend.raycaster(kernels::make_ray_grid(static_cast<float>(voxel_m), solid))) {}

void Sightlines::add_ray(const Vector3& from_m, const Vector3& to_m, double slack_m) {
  rays_.push_back(kernels::to_float3(from_m), kernels::to_float3((to_m - from_m).normalized()),
                  static_cast<float>((to_m - from_m).norm() - slack_m));
}

std::vector<bool> Sightlines::are_open(const std::vector<Sight>& sights) {
  rays_.clear();
  for (const auto& [eye_m, surfel] : sights) {
    const double cosine = std::abs(surfel->normal.dot((eye_m - surfel->position_m).normalized()));
    add_ray(eye_m, surfel->position_m, thickness_m(*surfel) / std::max(cosine, kLeastFacingCosine));
  }
  raycaster_->cast(rays_, hits_);
  std::vector<bool> open(sights.size());
  for (std::size_t i = 0; i < open.size(); ++i) open[i] = hits_.kind[i] == kernels::kHitNothing;
  return open;
}

std::vector<bool> Sightlines::open_from(const Vector3& eye_m, const std::vector<Surfel>& surfels) {
  std::vector<Sight> sights(surfels.size());
  for (std::size_t i = 0; i < surfels.size(); ++i) sights[i] = {eye_m, &surfels[i]};
  std::vector<bool> open = are_open(sights);
  for (std::size_t i = 0; i < surfels.size(); ++i)
    open[i] = open[i] && normal_seen_from(surfels[i], eye_m).dot(eye_m - surfels[i].position_m) > 0;
  return open;
}

double Sightlines::share_open_from(const Vector3& eye_m, const std::vector<Surfel>& surfels) {
  const std::vector<bool> open = open_from(eye_m, surfels);
  return static_cast<double>(std::count(open.begin(), open.end(), true)) /
         std::max(1.0, static_cast<double>(open.size()));
}

bool Sightlines::is_open(const Vector3& from_m, const Vector3& to_m, double slack_m) {
  rays_.clear();
  add_ray(from_m, to_m, slack_m);
  raycaster_->cast(rays_, hits_);
  return hits_.kind[0] == kernels::kHitNothing;
}

}  // namespace vestige::plan
