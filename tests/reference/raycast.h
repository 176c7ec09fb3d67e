#pragma once

#include <limits>
#include <unordered_map>

#include "kernels/raycast/raycast.h"
#include "tests/reference/vector3.h"

namespace vestige::reference {

/// Visits every voxel along a ray and looks each up in a hash table.
template <class T>
class VoxelWalker {
 public:
  struct Hit {
    T distance_m;
    kernels::HitKind kind;
  };

  VoxelWalker(T voxel_m, const std::vector<kernels::Int3>& occupied, const std::vector<kernels::Int3>& target)
      : voxel_m_(voxel_m) {
    for (const auto& v : occupied) kinds_[key({v.x, v.y, v.z})] = kernels::kHitObstacle;
    for (const auto& v : target) kinds_[key({v.x, v.y, v.z})] = kernels::kHitTarget;
  }

  [[nodiscard]] Hit cast(Vector3<T> origin_m, Vector3<T> direction, T length_m) const {
    std::array<std::int64_t, 3> voxel{};
    for (int axis = 0; axis < 3; ++axis) voxel[axis] = static_cast<std::int64_t>(std::floor(origin_m[axis] / voxel_m_));
    for (T distance_m = 0; distance_m < length_m;) {
      if (const auto found = kinds_.find(key(voxel)); found != kinds_.end()) return {distance_m, found->second};
      int exit_axis = 0;
      distance_m = std::numeric_limits<T>::infinity();
      for (int axis = 0; axis < 3; ++axis) {
        if (direction[axis] == 0) continue;
        const T plane_m = static_cast<T>(voxel[axis] + (direction[axis] > 0 ? 1 : 0)) * voxel_m_;
        const T to_plane_m = (plane_m - origin_m[axis]) / direction[axis];
        if (to_plane_m < distance_m) {
          distance_m = to_plane_m;
          exit_axis = axis;
        }
      }
      voxel[exit_axis] += direction[exit_axis] > 0 ? 1 : -1;
    }
    return {length_m, kernels::kHitNothing};
  }

 private:
  static std::int64_t key(const std::array<std::int64_t, 3>& v) { return (v[0] * 2000003 + v[1]) * 2000003 + v[2]; }

  T voxel_m_;
  std::unordered_map<std::int64_t, kernels::HitKind> kinds_;
};

}  // namespace vestige::reference
