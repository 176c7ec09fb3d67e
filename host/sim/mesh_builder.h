#pragma once

#include <functional>

#include "kernels/runtime/random.h"
#include "vestige/geometry.h"

namespace vestige::sim {

/// A surface by two coordinates.
using Patch = std::function<Vector3(double u, double v)>;

struct Masonry {
  Rgb color;
  double block_m = 0.6;
  double course_m = 0.3;
  double variety = 0.07;  ///< Of the blocks' brightness.
};

/// A round opening in a wall, in the wall's own coordinates.
struct Opening {
  Vector2 center_m;
  double radius_m;
};

/// Building parts, added to one coloured mesh.
class MeshBuilder {
 public:
  void add_quad(const std::array<Vector3, 4>& corners_m, Rgb color);

  /// Its faces point outwards.
  void add_box(const Vector3& low_m, const Vector3& high_m, Rgb color);

  /// Smooth, with u and v from 0 to 1.
  void add_grid(const Patch& patch, int columns, int rows, Rgb color);

  /// Turns an outline of (radius, height) about the vertical through `foot_m`.
  void add_turned(const Vector3& foot_m, const std::vector<Vector2>& outline_m, Rgb color);

  /// Staggered blocks with joints over `size_m` of `wall`, which may curve only across the courses. Openings come out
  /// ragged, for a ring to cover.
  void add_masonry(const Patch& wall, const Vector2& size_m, const Masonry& style,
                   const std::vector<Opening>& openings = {});

  /// Wedge stones from `start` round `axis`, whose length is the ring's depth.
  void add_ring(const Vector3& center_m, const Vector3& start, const Vector3& axis_m, double inner_m, double outer_m,
                double sweep_rad, const std::array<Rgb, 2>& colors);

  [[nodiscard]] Mesh finish() && { return std::move(mesh_); }

 private:
  Rgb vary(Rgb color, double variety);

  Mesh mesh_;
  kernels::Random random_{0};
};

}  // namespace vestige::sim
