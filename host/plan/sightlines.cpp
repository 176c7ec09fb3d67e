#include "host/plan/sightlines.h"

#include <algorithm>

#include "host/plan/viewing.h"
#include "kernels/runtime/eigen.h"

namespace vestige::plan {

Sightlines::Sightlines(const map::SiteModel& site, const Target& target, const kernels::Backend& backend)
    : voxel_m_(site.map.voxel_m),
      raycaster_(backend.raycaster(kernels::make_ray_grid(static_cast<float>(voxel_m_), site.solid, target.voxels))) {}

void Sightlines::add_ray(const Vector3& from_m, const Vector3& to_m, double slack_m) {
  rays_.push_back(kernels::to_float3(from_m), kernels::to_float3((to_m - from_m).normalized()),
                  static_cast<float>((to_m - from_m).norm() - slack_m));
}

std::vector<bool> Sightlines::open_from(const Vector3& eye_m, const std::vector<Surfel>& surfels) {
  // A surface lies somewhere inside its voxels, so the ray aims just off it and stops just short.
  rays_.clear();
  for (const Surfel& surfel : surfels) {
    add_ray(eye_m, surfel.position_m + normal_seen_from(surfel, eye_m) * (1.5 * voxel_m_), 1.5 * voxel_m_);
  }
  raycaster_->cast(rays_, hits_);
  std::vector<bool> open(surfels.size());
  for (std::size_t i = 0; i < surfels.size(); ++i) {
    open[i] = hits_.kind[i] == kernels::kHitNothing &&
              normal_seen_from(surfels[i], eye_m).dot(eye_m - surfels[i].position_m) > 0;
  }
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
