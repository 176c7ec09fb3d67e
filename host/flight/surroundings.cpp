#include "host/flight/surroundings.h"

#include "host/flight/speed_bound.h"
#include "kernels/runtime/eigen.h"

namespace vestige::flight {

bool Surroundings::contains(const Vector3& point_m) const {
  Eigen::Array3d voxel = (point_m - box.corner_m) / box.voxel_m;
  if (regard.is_flat) voxel.z() = 0;
  return (voxel >= 0).all() && (voxel < box.size.cast<double>()).all();
}

double Surroundings::distance_m(const Vector3& point_m) const {
  return box.field ? box.field->distance_m(kernels::to_float3(point_m)) : INFINITY;
}

/// Beams leave gaps, so any of the eight voxels round the point will do.
bool Surroundings::has_seen(Vector3 point_m) const {
  if (regard.is_flat) point_m.z() = box.corner_m.z() + box.voxel_m;
  const Eigen::Array3d low = (((point_m - box.corner_m) / box.voxel_m).array() - 0.5).floor();
  if (!(low >= 0).all() || !(low < (box.size - 1).cast<double>()).all()) return false;
  for (int corner = 0; corner < 8; ++corner) {
    const Eigen::Array3i at = low.cast<int>() + Eigen::Array3i(corner & 1, corner >> 1 & 1, corner >> 2);
    if (box.log_odds[(at.z() * box.size.y() + at.y()) * box.size.x() + at.x()] != 0) return true;
  }
  return false;
}

/// Five points of the drone's leading half are moved ahead, until one of them meets space that no beam has crossed.
Surroundings::Bound Surroundings::seen_speed(const Vector3& from_m, const Vector3& direction,
                                             const Drone& drone) const {
  constexpr double kReactionS = 0.3, kBrakingShare = 0.75, kRimShare = 0.7;
  constexpr double kEdgeRad = 0.1;  // A leaning body takes as much off the sensor's field.
  const double level_share = regard.is_flat ? direction.head<2>().norm() : 1;
  if (!creep_mps || level_share < 1e-3) return {};
  const Vector3 ahead = regard.is_flat ? Vector3(Vector3(direction.x(), direction.y(), 0) / level_share) : direction;
  const Vector3 side =
      ahead.head<2>().norm() > 1e-3 ? Vector3(-ahead.y(), ahead.x(), 0).normalized() : Vector3::UnitX();
  const Vector3 up = regard.is_flat ? side : ahead.cross(side);
  const double rim_m = kRimShare * drone.radius_m, braking_mps2 = kBrakingShare * drone.acceleration_mps2;
  const std::array<Vector3, 5> probes_m = {drone.radius_m * ahead, rim_m * (ahead + side), rim_m * (ahead - side),
                                           rim_m * (ahead + up), rim_m * (ahead - up)};
  const double own_m = 0.4 * drone.radius_m;  // No sensor on the drone sees all that is as near as this.
  const double longest_m = stopping_run_m(drone.speed_mps, kReactionS, braking_mps2);
  Bound bound;
  for (int step = 0; step * box.voxel_m < longest_m + box.voxel_m; ++step) {
    const double speed_mps = stoppable_speed_mps(std::max(step - 1, 0) * box.voxel_m, kReactionS, braking_mps2);
    for (const Vector3& probe_m : probes_m) {
      const Vector3 offset_m = probe_m + ahead * (own_m + step * box.voxel_m);
      const double pitch_rad = Aim::along(offset_m).pitch_rad;
      const bool is_stale =
          has_company && *creep_mps > 0 && !regard.is_flat && pitch_rad < regard.pitches.lowest_rad - kEdgeRad;
      if (!is_stale && has_seen(from_m + offset_m)) continue;
      const bool can_see = regard.is_flat || (pitch_rad > regard.pitches.lowest_rad + kEdgeRad &&
                                              pitch_rad < regard.pitches.highest_rad - kEdgeRad);
      const bool creeps = !can_see && *creep_mps > speed_mps;
      const double most_mps = (creeps ? *creep_mps : speed_mps) / level_share;
      if (most_mps < bound.speed_mps) bound = {most_mps, creeps};
    }
  }
  return bound;
}

double distance_to_m(const MovingObstacle& mover, const Vector3& point_m, double later_s) {
  Vector3 offset_m = point_m - mover.position_m - mover.velocity_mps * later_s;
  offset_m.z() = std::max(std::abs(offset_m.z()) - mover.half_height_m, 0.0);
  return offset_m.norm() - mover.radius_m;
}

}  // namespace vestige::flight
