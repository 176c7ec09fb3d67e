#pragma once

#include "host/plan/target.h"

namespace vestige::plan {

/// Lines of sight through a site's solid voxels.
class Sightlines {
 public:
  Sightlines(const map::SiteModel& site, const Target& target, const kernels::Backend& backend);

  /// For each surfel, whether it turns its open side to `eye_m` with nothing in between.
  std::vector<bool> open_from(const Vector3& eye_m, const std::vector<Surfel>& surfels);

  /// The share of the surfels for which `open_from` holds.
  double share_open_from(const Vector3& eye_m, const std::vector<Surfel>& surfels);

  /// Whether nothing lies between two points. What lies within `slack_m` of the second does not count.
  bool is_open(const Vector3& from_m, const Vector3& to_m, double slack_m);

  [[nodiscard]] kernels::Raycaster& raycaster() const { return *raycaster_; }
  [[nodiscard]] double voxel_m() const { return voxel_m_; }

 private:
  void add_ray(const Vector3& from_m, const Vector3& to_m, double slack_m);

  double voxel_m_;
  std::unique_ptr<kernels::Raycaster> raycaster_;
  kernels::Rays rays_;
  kernels::RayHits hits_;
};

}  // namespace vestige::plan
