#include "host/plan/view/sightlines.h"

#include <algorithm>

#include "host/plan/path/viewing.h"
#include "kernels/runtime/eigen.h"

namespace vestige::plan {

std::pair<Vector3, Vector3> last_stretch(const Vector3& eye_m, const Surfel& surfel, double slack_m, double height_m) {
  const Vector3 normal = surfel.normal.dot(eye_m - surfel.position_m) < 0 ? -surfel.normal : surfel.normal;
  const Vector3 back_m =
      (eye_m - surfel.position_m).normalized() * std::min(slack_m, (eye_m - surfel.position_m).norm());
  const Vector3 above_m = surfel.position_m + height_m * normal;
  return {above_m + back_m - back_m.dot(normal) * normal, above_m};
}

Sightlines::Sightlines(const std::vector<kernels::Int3>& solid, double voxel_m, const kernels::Backend& backend)
    : voxel_m_(voxel_m),
      spares_waits_(backend.is_slow_to_wait_for),
      raycaster_(backend.raycaster(kernels::make_ray_grid(static_cast<float>(voxel_m), solid))) {}

void Sightlines::add_ray(const Vector3& from_m, const Vector3& to_m, double slack_m) {
  rays_.push_back(kernels::to_float3(from_m), kernels::to_float3((to_m - from_m).normalized()),
                  static_cast<float>((to_m - from_m).norm() - slack_m));
}

void Sightlines::unbury(std::vector<Surfel>& surfels) {
  const auto shift_m = [&](const Surfel& surfel, int way) -> Vector3 {
    const Eigen::Matrix3d axes = level_pose(Vector3::Zero(), surfel.normal).linear();
    return axes.col(way < 2 ? 1 : 0) * (way % 2 == 0 ? -voxel_m_ : voxel_m_);
  };
  const auto probe = [&](const Surfel& surfel, const Vector3& by_m) {
    const Vector3 before_m = surfel.position_m + by_m + surfel.normal * (thickness_m(surfel) + voxel_m_);
    add_ray(before_m, before_m + surfel.normal * (voxel_m_ / 100), 0);
  };
  // Few are buried. The CPU finds those first, but a GPU would sooner cast more rays than be waited for twice.
  rays_.clear();
  if (!spares_waits_) {
    for (const Surfel& surfel : surfels) probe(surfel, Vector3::Zero());
    raycaster_->cast(rays_, hits_);
    rays_.clear();
  }
  std::vector<Surfel*> suspects;
  for (std::size_t i = 0; i < surfels.size(); ++i) {
    if (!spares_waits_ && hits_.kind[i] == kernels::kHitNothing) continue;
    suspects.push_back(&surfels[i]);
    for (int way = 0; way < 4; ++way) probe(surfels[i], shift_m(surfels[i], way));
    probe(surfels[i], Vector3::Zero());
  }
  raycaster_->cast(rays_, hits_);
  for (std::size_t i = 0; i < suspects.size(); ++i) {
    if (hits_.kind[5 * i + 4] == kernels::kHitNothing) continue;
    int way = 0;
    while (way < 4 && hits_.kind[5 * i + way] != kernels::kHitNothing) ++way;
    if (way < 4) suspects[i]->position_m += shift_m(*suspects[i], way);
  }
}

std::vector<bool> Sightlines::are_open(const std::vector<Sight>& sights) {
  std::vector<Surfel> ends(sights.size());
  for (std::size_t i = 0; i < ends.size(); ++i) {
    ends[i] = *sights[i].surfel;
    ends[i].normal = normal_seen_from(ends[i], sights[i].eye_m);
  }
  unbury(ends);
  rays_.clear();
  for (std::size_t i = 0; i < ends.size(); ++i) {
    const double cosine = std::abs(ends[i].normal.dot((sights[i].eye_m - ends[i].position_m).normalized()));
    const double slack_m = thickness_m(ends[i]) / std::max(cosine, kLeastFacingCosine);
    add_ray(sights[i].eye_m, ends[i].position_m, slack_m);
    // Well above the roughness of a scanned surface.
    const auto [from_m, to_m] = last_stretch(sights[i].eye_m, ends[i], slack_m, 2 * thickness_m(ends[i]) + voxel_m_);
    add_ray(from_m, to_m, voxel_m_);
  }
  raycaster_->cast(rays_, hits_);
  std::vector<bool> open(sights.size());
  for (std::size_t i = 0; i < open.size(); ++i)
    open[i] = hits_.kind[2 * i] == kernels::kHitNothing &&
              (rays_.length_m[2 * i + 1] <= 0 || hits_.kind[2 * i + 1] == kernels::kHitNothing);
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
