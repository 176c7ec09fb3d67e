#pragma once

#include <functional>

#include "kernels/backends/backend.h"
#include "kernels/raycast/raycast.h"
#include "vestige/geometry.h"

namespace vestige::plan {

struct Sight {
  Vector3 eye_m;
  const Surfel* surfel;
};

/// For each sight, whether nothing lies between its eye and its surfel.
using Visibility = std::function<std::vector<bool>(const std::vector<Sight>& sights)>;

/// A ray stops `slack_m` short of its surfel, so as not to hit the surface itself. If it grazes, that would let it
/// through a wall which stands beside the surfel. This is the stretch that it leaves out, raised to `height_m`.
std::pair<Vector3, Vector3> last_stretch(const Vector3& eye_m, const Surfel& surfel, double slack_m, double height_m);

/// Lines of sight through a site's solid voxels.
class Sightlines {
 public:
  Sightlines(const std::vector<kernels::Int3>& solid, double voxel_m, const kernels::Backend& backend);

  /// The foot of a wall lies in the floor's voxels, which would hide it from any low camera. Such a surfel is moved a
  /// voxel along its surface, into the open; the others stay.
  void unbury(std::vector<Surfel>& surfels);

  /// A Visibility.
  std::vector<bool> are_open(const std::vector<Sight>& sights);

  /// For each surfel, whether it turns its open side to `eye_m` with nothing in between.
  std::vector<bool> open_from(const Vector3& eye_m, const std::vector<Surfel>& surfels);

  /// The share of the surfels for which `open_from` holds.
  double share_open_from(const Vector3& eye_m, const std::vector<Surfel>& surfels);

  /// Whether nothing lies between two points. What lies within `slack_m` of the second does not count.
  bool is_open(const Vector3& from_m, const Vector3& to_m, double slack_m);

  /// A surface lies somewhere inside its voxels, which reach at most this far before it.
  [[nodiscard]] double thickness_m(const Surfel& surfel) const {
    return surfel.normal.lpNorm<1>() * voxel_m_ + std::max(surfel.radius_m, voxel_m_ / 4);
  }

  [[nodiscard]] Visibility visibility() {
    return [this](const std::vector<Sight>& sights) { return are_open(sights); };
  }
  [[nodiscard]] kernels::Raycaster& raycaster() const { return *raycaster_; }
  [[nodiscard]] double voxel_m() const { return voxel_m_; }

 private:
  void add_ray(const Vector3& from_m, const Vector3& to_m, double slack_m);

  double voxel_m_;
  bool spares_waits_;
  std::unique_ptr<kernels::Raycaster> raycaster_;
  kernels::Rays rays_;
  kernels::RayHits hits_;
};

}  // namespace vestige::plan
