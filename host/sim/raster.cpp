#include "host/sim/raster.h"

#include <algorithm>

namespace vestige::sim {
namespace {

/// The ceiling of what is not negative, without the call that std::ceil is.
int first_pixel_from(double at_px) {
  const auto below = static_cast<int>(at_px);
  return below + (below < at_px ? 1 : 0);
}

/// The corners are homogeneous pixels. Each edge is then a plane through the eye, so nothing needs clipping.
void fill_triangle(const std::array<const Vector3*, 3>& corners, std::int32_t number, int top, int bottom, int width,
                   Raster& raster) {
  std::array<Vector3, 3> edges;
  for (int i = 0; i < 3; ++i) edges[i] = corners[(i + 1) % 3]->cross(*corners[(i + 2) % 3]);
  const double volume = edges[0].dot(*corners[0]);
  if (volume == 0) return;
  const Vector3 nearness = (edges[0] + edges[1] + edges[2]) / volume;
  std::array<Vector2, 3> crossings;  // Of an edge with a row: its slope, and its x in row 0.
  for (int i = 0; i < 3; ++i) {
    if (edges[i].x() == 0) edges[i].x() = std::copysign(1e-12, edges[i].y()) * edges[i].norm();
    crossings[i] = edges[i].tail<2>() / -edges[i].x();
  }
  for (int y = top; y <= bottom; ++y) {
    double first = 0;
    double end = width;
    for (int i = 0; i < 3; ++i) {
      const double x = crossings[i][0] * y + crossings[i][1];
      const bool opens = edges[i].x() * volume > 0;
      first = std::max(first, opens ? x : 0);
      end = std::min(end, opens ? end : x);
    }
    if (!(first < end)) continue;
    const std::size_t row = static_cast<std::size_t>(y) * width;
    const double at_left = nearness.y() * y + nearness.z();
    for (auto x = first_pixel_from(first), last = first_pixel_from(end); x < last; ++x) {
      const auto here = static_cast<float>(at_left + nearness.x() * x);
      if (here <= raster.nearness[row + x]) continue;
      raster.nearness[row + x] = here;
      raster.triangles[row + x] = number;
    }
  }
}

}  // namespace

Raster rasterize(const Mesh& mesh, const Camera& camera, const Pose& world_from_camera) {
  enum Side : std::uint8_t { kLeft = 1, kRight = 2, kAbove = 4, kBelow = 8, kBehind = 16 };
  const std::size_t pixels = static_cast<std::size_t>(camera.width) * camera.height;
  Raster raster{std::vector<float>(pixels), std::vector<std::int32_t>(pixels, -1)};
  const Eigen::Matrix<double, 3, 4> projection = camera.intrinsics() * world_from_camera.inverse().affine();
  std::vector<Vector3> corners(mesh.vertices_m.size());
  std::vector<std::uint8_t> sides(corners.size());
  std::vector<int> rows(corners.size());  // The first that is not above the corner.
  for (std::size_t i = 0; i < corners.size(); ++i) {
    const Vector3& p = corners[i] = projection.leftCols<3>() * mesh.vertices_m[i] + projection.col(3);
    sides[i] = (p.x() < 0 ? kLeft : 0) | (p.x() > camera.width * p.z() ? kRight : 0) | (p.y() < 0 ? kAbove : 0) |
               (p.y() > camera.height * p.z() ? kBelow : 0) | (p.z() <= 0 ? kBehind : 0);
    if (p.z() > 0) rows[i] = first_pixel_from(std::clamp<double>(p.y() / p.z(), 0, camera.height));
  }
  for (std::int32_t number = 0; number < std::ssize(mesh.triangles); ++number) {
    const auto& [a, b, c] = mesh.triangles[number];
    if ((sides[a] & sides[b] & sides[c]) != 0) continue;
    const bool is_ahead = ((sides[a] | sides[b] | sides[c]) & kBehind) == 0;
    const auto [top, end] = is_ahead ? std::minmax({rows[a], rows[b], rows[c]}) : std::pair(0, camera.height);
    if (top < end) fill_triangle({&corners[a], &corners[b], &corners[c]}, number, top, end - 1, camera.width, raster);
  }
  return raster;
}

}  // namespace vestige::sim
