#include "host/sim/bodies.h"

#include "host/plan/path/airspace.h"

namespace vestige::sim {

double Body::distance_m(const Vector3& point_m) const {
  Vector3 offset_m = point_m - bottom_m;
  offset_m.z() -= std::clamp(offset_m.z(), 0.0, height_m);
  return offset_m.norm() - radius_m;
}

double Body::range_m(const Vector3& origin_m, const Vector3& direction) const {
  const Vector3 to_m = bottom_m - origin_m;
  const double level = direction.head<2>().squaredNorm(), across_m = to_m.head<2>().dot(direction.head<2>());
  const double depth_m2 = across_m * across_m - level * (to_m.head<2>().squaredNorm() - radius_m * radius_m);
  if (depth_m2 < 0 || distance_m(origin_m) <= 0) return INFINITY;
  double least_m = INFINITY;
  if (const double side_m = (across_m - std::sqrt(depth_m2)) / level; side_m > 0) {
    const double rise_m = side_m * direction.z() - to_m.z();
    if (rise_m >= 0 && rise_m <= height_m) least_m = side_m;
  }
  for (const double end_m : {0.0, height_m}) {
    const Vector3 to_ball_m = to_m + Vector3(0, 0, end_m);
    const double along_m = to_ball_m.dot(direction);
    const double chord_m2 = radius_m * radius_m - to_ball_m.squaredNorm() + along_m * along_m;
    if (along_m > 0 && chord_m2 > 0) least_m = std::min(least_m, along_m - std::sqrt(chord_m2));
  }
  return least_m;
}

Body body_of(const Walker& walker, double time_s) {
  constexpr double kRadiusM = 0.25, kTallM = 1.8, kTurnS = 0.8;
  constexpr int kSamples = 8;
  const plan::Path& path_m = walker.path_m;
  const double length_m = plan::length_m(path_m);
  Vector3 feet_m = length_m > 0 ? Vector3::Zero() : path_m.front();
  for (int sample = 0; sample < kSamples && length_m > 0; ++sample) {
    const double walked_m = walker.start_m + walker.speed_mps * (time_s + kTurnS * ((sample + 0.5) / kSamples - 0.5));
    feet_m += plan::point_along(path_m, std::abs(std::remainder(walked_m, 2 * length_m))) / kSamples;
  }
  return {feet_m + Vector3(0, 0, kRadiusM), kTallM - 2 * kRadiusM, kRadiusM};
}

}  // namespace vestige::sim
