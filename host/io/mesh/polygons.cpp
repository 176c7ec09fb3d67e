#include "host/io/mesh/polygons.h"

#include <fmt/core.h>

#include <algorithm>

namespace vestige::io {
namespace {

using Triangles = std::vector<std::array<std::int32_t, 3>>;

/// Cuts off corners that turn the face's own way and cover no other, until a triangle is left.
void clip_ears(std::vector<std::int32_t>& ring, const std::vector<Vector3>& vertices_m, Triangles& triangles) {
  const auto area = [&](int a, int b, int c) -> Vector3 {
    return (vertices_m[b] - vertices_m[a]).cross(vertices_m[c] - vertices_m[a]);
  };
  Vector3 normal = Vector3::Zero();
  for (std::size_t i = 2; i < ring.size(); ++i) normal += area(ring[0], ring[i - 1], ring[i]);
  const auto turn = [&](int a, int b, int c) { return area(a, b, c).dot(normal); };

  std::size_t tries = 0;
  for (std::size_t at = 1; ring.size() > 3; at %= ring.size()) {
    const int a = ring[(at + ring.size() - 1) % ring.size()];
    const int b = ring[at];
    const int c = ring[(at + 1) % ring.size()];
    const auto is_covered = [&](int other) {
      return turn(c, a, other) >= 0 && turn(a, b, other) >= 0 && turn(b, c, other) >= 0 &&
             vertices_m[other] != vertices_m[a] && vertices_m[other] != vertices_m[b] &&
             vertices_m[other] != vertices_m[c];
    };
    // A face that crosses itself, or has no area, runs out of ears.
    const bool has_no_ears = tries >= ring.size();
    if (has_no_ears || (turn(a, b, c) > 0 && std::ranges::none_of(ring, is_covered))) {
      triangles.push_back({a, b, c});
      ring.erase(ring.begin() + static_cast<std::ptrdiff_t>(at));
      if (!has_no_ears) tries = 0;
    } else {
      ++at;
      ++tries;
    }
  }
}

}  // namespace

void Polygons::add(std::span<const double> corners) {
  for (const double corner : corners)
    corners_.push_back(corner >= 0 && corner <= INT32_MAX ? static_cast<std::int32_t>(corner) : -1);
  ends_.push_back(corners_.size());
}

Triangles Polygons::triangles(const Path& file, const std::vector<Vector3>& vertices_m) const {
  constexpr std::size_t kMostCorners = 10'000;
  Triangles all;
  all.reserve(ends_.size());
  std::vector<std::int32_t> ring;
  for (std::size_t face = 0; face < ends_.size(); ++face) {
    ring.assign(corners_.data() + (face == 0 ? 0 : ends_[face - 1]), corners_.data() + ends_[face]);
    if (std::ranges::any_of(ring, [&](int corner) { return corner < 0 || corner >= std::ssize(vertices_m); }))
      fail(file, fmt::format("face {} names a vertex that does not exist; copy or export it again", face + 1));
    if (ring.size() > kMostCorners)
      fail(file, fmt::format("face {} has over 10,000 corners; export it with triangles", face + 1));
    if (ring.size() > 3) clip_ears(ring, vertices_m, all);
    if (ring.size() == 3) all.push_back({ring[0], ring[1], ring[2]});
  }
  return all;
}

}  // namespace vestige::io
