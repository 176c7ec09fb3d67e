#pragma once

#include "vestige/flight_plan.h"

namespace vestige::geometry {

/// 0 inside.
inline double distance_m(const KeepOut& zone, const Vector3& point_m) {
  const Vector3 offset_m = point_m - zone.box.center_m;
  const Vector3 half_m = zone.box.size_m / 2;
  const double level_m =
      zone.is_cylinder ? std::max(offset_m.head<2>().norm() - half_m.x(), 0.0)
                       : ((Eigen::Rotation2Dd(-zone.box.yaw_rad) * offset_m.head<2>()).cwiseAbs() - half_m.head<2>())
                             .cwiseMax(0)
                             .norm();
  return Vector2(level_m, std::max(std::abs(offset_m.z()) - half_m.z(), 0.0)).norm();
}

/// What the zone asks for beyond a vehicle's own margin.
inline double extra_margin_m(const KeepOut& zone, double own_margin_m) {
  return std::max(zone.margin_m.value_or(0) - own_margin_m, 0.0);
}

/// The same zones, each with only that as its margin.
inline std::vector<KeepOut> beyond_margin(std::vector<KeepOut> zones, double own_margin_m) {
  for (KeepOut& zone : zones) zone.margin_m = extra_margin_m(zone, own_margin_m);
  return zones;
}

}  // namespace vestige::geometry
