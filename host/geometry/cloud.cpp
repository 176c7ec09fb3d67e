#include "host/geometry/cloud.h"

#include <algorithm>

namespace vestige::geometry {
namespace {

template <class T>
void append_values(std::vector<T>& whole, std::size_t before, const std::vector<T>& part, std::size_t after, T absent) {
  if (whole.empty() && part.empty()) return;
  whole.resize(before, absent);
  whole.insert(whole.end(), part.begin(), part.end());
  whole.resize(after, absent);
}

}  // namespace

void append(Cloud& whole, Cloud part, const Pose& pose) {
  if (!pose.matrix().isIdentity(0)) {
    for (Vector3& point_m : part.points_m) point_m = pose * point_m;
  }
  const std::size_t before = whole.points_m.size();
  if (before == 0) {
    whole = std::move(part);
    return;
  }
  whole.points_m.insert(whole.points_m.end(), part.points_m.begin(), part.points_m.end());
  append_values(whole.intensity, before, part.intensity, whole.points_m.size(), 0.0f);
  append_values(whole.colors, before, part.colors, whole.points_m.size(), kNoColor);
}

std::size_t erase_points(Cloud& cloud, const std::function<bool(std::size_t point)>& is_unwanted) {
  const std::size_t count = cloud.points_m.size();
  std::size_t kept = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (is_unwanted(i)) continue;
    if (!cloud.intensity.empty()) cloud.intensity[kept] = cloud.intensity[i];
    if (!cloud.colors.empty()) cloud.colors[kept] = cloud.colors[i];
    cloud.points_m[kept++] = cloud.points_m[i];
  }
  cloud.points_m.resize(kept);
  cloud.intensity.resize(std::min(kept, cloud.intensity.size()));
  cloud.colors.resize(std::min(kept, cloud.colors.size()));
  return count - kept;
}

}  // namespace vestige::geometry
