#include "host/check/inside_solid.h"

#include <algorithm>

namespace vestige::check {

bool is_inside_solid(const RawSurface& mesh, const Vector3& point_m) {
  constexpr int kBearings = 40;
  constexpr std::array kRises = {0.03, -0.2, 0.2, -0.42, 0.42, -0.65, 0.65, -0.88, 0.88};  // Bands of equal area.
  int hits = 0;
  int backs = 0;
  int to_the_sky = 0;
  Bounds walls_m;
  std::vector<Vector3> second_hits_m;
  for (const double rise : kRises) {
    for (int bearing = 0; bearing < kBearings; ++bearing) {
      const double angle_rad = radians(360) * (bearing + rise + 0.13) / kBearings;
      const Vector3 direction(std::cos(angle_rad) * std::sqrt(1 - rise * rise),
                              std::sin(angle_rad) * std::sqrt(1 - rise * rise), rise);
      const std::optional<RayHit> hit = mesh.cast(point_m, direction);
      to_the_sky += !hit && rise > 0 ? 1 : 0;
      if (!hit) continue;
      ++hits;
      backs += hit->is_back ? 1 : 0;
      const Vector3 past_m = point_m + (hit->range_m + 0.01) * direction;
      walls_m.extend(past_m);
      if (const std::optional<RayHit> second = mesh.cast(past_m, direction))
        second_hits_m.emplace_back(past_m + second->range_m * direction);
    }
    if (rise == kRises.front() && hits < 0.85 * kBearings) return false;
  }
  if (to_the_sky > 0.2 * kBearings * kRises.size()) return false;
  const Bounds middle_m(Vector3(walls_m.min().array() + 0.3), Vector3(walls_m.max().array() - 0.3));
  const bool holds_things =
      std::ranges::any_of(second_hits_m, [&](const Vector3& at_m) { return middle_m.contains(at_m); });
  const bool is_low = walls_m.sizes().head<2>().maxCoeff() >= 1.2 * walls_m.sizes().z();
  if (backs > 0.25 * hits) return !(is_low && holds_things);
  // A solid that is wound inside out looks like a room, but for its shape.
  return to_the_sky == 0 && !is_low && !holds_things;
}

}  // namespace vestige::check
