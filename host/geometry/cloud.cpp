#include "host/geometry/cloud.h"

#include <algorithm>

#include "vestige/error.h"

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

void check_cloud(const Cloud& cloud) {
  const auto fits = [&](std::size_t count) { return count == 0 || count == cloud.points_m.size(); };
  const auto is_finite = [](const Vector3& point_m) { return (point_m.array().abs() < 1e9).all(); };
  if (cloud.points_m.empty() || !std::ranges::all_of(cloud.points_m, is_finite) || !fits(cloud.intensity.size()) ||
      !fits(cloud.colors.size()))
    throw InputError("a cloud needs finite points, and intensity and colour for each of them or for none");
}

Mesh relative_to(const Vector3& origin_m, Mesh mesh) {
  for (Vector3& vertex_m : mesh.vertices_m) vertex_m -= origin_m;
  return mesh;
}

void check_mesh(const Mesh& mesh) {
  const auto has_corners = [&](const std::array<std::int32_t, 3>& corners) {
    return std::ranges::min(corners) >= 0 && std::ranges::max(corners) < std::ssize(mesh.vertices_m);
  };
  if (!std::ranges::all_of(mesh.vertices_m, [](const Vector3& vertex_m) { return vertex_m.allFinite(); }) ||
      !std::ranges::all_of(mesh.triangles, has_corners) ||
      (!mesh.colors.empty() && mesh.colors.size() != mesh.vertices_m.size()))
    throw InputError("a mesh needs finite vertices, triangles between them, and a colour for each vertex or for none");
}

void check_pose(const Pose& pose) {
  const Eigen::Matrix3d rotation = pose.linear();
  if (!pose.translation().allFinite() || !(rotation.transpose() * rotation).isIdentity(1e-5) ||
      rotation.determinant() < 0)
    throw InputError("a pose must be a rotation and a finite translation, without scale or mirroring");
}

}  // namespace vestige::geometry
