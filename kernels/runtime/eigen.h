// Between the host's doubles and the kernels' floats. Subtract a local origin first.
#pragma once

#include "kernels/runtime/types.h"
#include "vestige/geometry.h"

namespace vestige::kernels {

inline Float3 to_float3(const Vector3& v) {
  return {static_cast<float>(v.x()), static_cast<float>(v.y()), static_cast<float>(v.z())};
}

inline Vector3 to_vector(Float3 v) { return {v.x, v.y, v.z}; }

inline Points to_points(const std::vector<Vector3>& points_m, const Vector3& origin_m = Vector3::Zero()) {
  Points points;
  points.resize(points_m.size());
  for (std::size_t i = 0; i < points_m.size(); ++i) points.set(i, to_float3(points_m[i] - origin_m));
  return points;
}

inline Double3 to_double3(const Eigen::Vector3d& v) { return {v.x(), v.y(), v.z()}; }

/// The same memory.
inline const Double3* as_double3(const std::vector<Eigen::Vector3d>& points) {
  static_assert(sizeof(Double3) == sizeof(Eigen::Vector3d));
  return reinterpret_cast<const Double3*>(points.data());
}

}  // namespace vestige::kernels
