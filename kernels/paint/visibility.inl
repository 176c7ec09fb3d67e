// What one photo makes of a point, over lanes. Borrmann et al.'s eq. 6 hides a point if another lies close to its line
// of sight. Here each point first marks the lines that pass through its ball, in a grid of the greatest nearness, 1 /
// range.

#include "kernels/runtime/project.inl"

struct Observation {
  Real3 offset_m;  // From the camera, in the world's axes.
  Real x, y;       // On the plane z = 1.
  Real nearness;
  Real cell_x, cell_y, reach_x, reach_y;  // The ball's ellipse in the grid.
  Real radius_m;
  Mask is_near_view;
};

VESTIGE_HD Observation observe(const PhotoView& view, Real3 position_m, Real radius_m) {
  constexpr float kWidestBallRad = 0.02f;  // A stray point has no neighbours, and must not hide half the image.
  const Real3 offset_m = position_m - splat(view.position_m);
  const Real range_m = max(sqrt(squared_norm(offset_m)), Real(1e-6f));
  const Real depth_m = dot(splat(view.rotation_rows[2]), offset_m);
  const Mask is_ahead = range_m * 0.05f < depth_m;
  const Real per_depth = 1.0f / select(is_ahead, depth_m, range_m);
  const Real x = dot(splat(view.rotation_rows[0]), offset_m) * per_depth;
  const Real y = dot(splat(view.rotation_rows[1]), offset_m) * per_depth;
  const Real ball_m = min(radius_m, range_m * kWidestBallRad);
  const Real reach = ball_m * per_depth * view.cells_per_unit;
  const Real cell_x = (x - view.grid_left) * view.cells_per_unit;
  const Real cell_y = (y - view.grid_top) * view.cells_per_unit;
  // At least half a cell's diagonal, so that a point marks the cell that it lies in.
  const Real reach_x = max(reach * sqrt(1.0f + x * x), Real(0.71f));
  const Real reach_y = max(reach * sqrt(1.0f + y * y), Real(0.71f));
  const Mask is_near_view = is_ahead && -reach_x < cell_x && -reach_y < cell_y &&
                            cell_x - reach_x < static_cast<float>(view.grid_columns) &&
                            cell_y - reach_y < static_cast<float>(view.grid_rows);
  return {offset_m,       x,       y,
          1.0f / range_m, cell_x,  cell_y,
          reach_x,        reach_y, max(ball_m, depth_m * (1 / view.cells_per_unit)),
          is_near_view};
}

/// Calls `mark` with each cell whose centre lies in one point's ellipse.
template <class Mark>
VESTIGE_HD void mark_ball(const PhotoView& view, float cell_x, float cell_y, float reach_x, float reach_y, Mark mark) {
  const auto last_row = static_cast<int>(floorf(fminf(cell_y + reach_y, static_cast<float>(view.grid_rows)) - 0.5f));
  for (auto row = static_cast<int>(fmaxf(cell_y - reach_y + 0.5f, 0)); row <= last_row; ++row) {
    const float height = (static_cast<float>(row) + 0.5f - cell_y) / reach_y;
    const float half = reach_x * sqrtf(fmaxf(1 - height * height, 0));
    const auto last = static_cast<int>(floorf(fminf(cell_x + half, static_cast<float>(view.grid_columns)) - 0.5f));
    for (auto column = static_cast<int>(fmaxf(cell_x - half + 0.5f, 0)); column <= last; ++column)
      mark(row * view.grid_columns + column);
  }
}

struct Look {
  Real merit;  // Pixels for each square metre of the surface, less towards the rim; 0 if the photo does not see it.
  Real u_px, v_px;
};

VESTIGE_HD Look look_at(const PhotoView& view, const Observation& at, Real3 normal, Mask is_two_sided,
                        const float* nearness_grid) {
  constexpr float kLeastCosine = 0.02f;
  constexpr float kSteepestSlope = 12;
  constexpr float kRangeNoise = 0.003f;
  const auto [u, v, r2, is_in_picture] = project(view, at.x, at.y);
  const Real facing = -dot(normal, at.offset_m) * at.nearness;
  const Real cosine =
      select(squared_norm(normal) < 0.5f, Real(1 / kSteepestSlope), select(is_two_sided, abs(facing), facing));
  const Mask is_in_view = at.is_near_view && is_in_picture && kLeastCosine < cosine;

  const Int column = truncate_to_int(clamp(at.cell_x, 0.0f, static_cast<float>(view.grid_columns - 1)));
  const Int row = truncate_to_int(clamp(at.cell_y, 0.0f, static_cast<float>(view.grid_rows - 1)));
  // On a slanted surface a point's own neighbours lie nearer, by their radius times the slope, and do not hide it.
  const Real slope =
      min(sqrt(max(1.0f - cosine * cosine, Real(0.0f))) / max(cosine, Real(kLeastCosine)), Real(kSteepestSlope));
  const Real clear_range_m = (1 - kRangeNoise) / at.nearness - at.radius_m * (1.0f + slope * 1.5f);
  const Mask is_seen = is_in_view && gather(nearness_grid, row * view.grid_columns + column) * clear_range_m <= 1.0f;
  const Real merit = cosine * at.nearness * at.nearness * (view.focal_x_px * view.focal_y_px) *
                     (1.0f - r2 * (0.5f / view.most_squared_radius));
  return {select(is_seen, merit, Real(0.0f)), select(is_seen, u, Real(0.0f)), select(is_seen, v, Real(0.0f))};
}

/// Bilinear.
VESTIGE_HD Int sample_color(const PhotoView& view, const std::int32_t* pixels, const Look& look) {
  const Int left = truncate_to_int(clamp(look.u_px, 0.0f, static_cast<float>(view.width - 2)));
  const Int top = truncate_to_int(clamp(look.v_px, 0.0f, static_cast<float>(view.height - 2)));
  const Real across = clamp(look.u_px - to_real(left), 0.0f, 1.0f);
  const Real down = clamp(look.v_px - to_real(top), 0.0f, 1.0f);
  const Int first = top * view.width + left;
  const Int corners[4] = {gather(pixels, first), gather(pixels, first + 1), gather(pixels, first + view.width),
                          gather(pixels, first + (view.width + 1))};
  Int color = 0;
  VESTIGE_UNROLL
  for (int shift = 0; shift < 24; shift += 8) {
    const Real upper = lerp(to_real((corners[0] >> shift) & 255), to_real((corners[1] >> shift) & 255), across);
    const Real lower = lerp(to_real((corners[2] >> shift) & 255), to_real((corners[3] >> shift) & 255), across);
    color = color | (truncate_to_int(lerp(upper, lower, down) + 0.5f) << shift);
  }
  return color;
}
