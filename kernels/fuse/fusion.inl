// Kocmanova et al.'s eq. 1 to 6, a pixel a lane. Each depth pixel becomes a small square that faces its camera,
// and each other camera keeps the nearest square at each of its pixels.

#include "kernels/runtime/project.inl"

/// A camera with its arrays in host or device memory.
struct CameraArrays {
  FusedView view;
  const float* ray_x;
  const float* ray_y;
  float* nearness;
};

/// Pixels to the left and right, above and below; no farther than the rim.
struct Around {
  Int left, right, up, down;
};

VESTIGE_HD Int column_of(const FusedView& view, Int pixel) {
  const Int guess = truncate_to_int(to_real(pixel) / static_cast<float>(view.width));
  const Int rest = pixel - guess * view.width;
  return select(rest < 0, rest + view.width, select(rest < view.width, rest, rest - view.width));
}

VESTIGE_HD Around around(const FusedView& view, Int pixel, int away = 1) {
  const Int column = column_of(view, pixel);
  return {pixel - min(column, Int(away)), pixel + min((view.width - 1) - column, Int(away)),
          max(pixel - away * view.width, column),
          min(pixel + away * view.width, column + (view.pixels() - view.width))};
}

VESTIGE_HD Real nearness_of_reading(const DepthModel& model, const CameraArrays& depth, const float* readings_m,
                                    Int pixel) {
  constexpr float kSteepestSlope = 8;
  constexpr float kNoiseM = 0.02f;
  const Real reading_m = gather(readings_m, pixel);
  const Real jump_m = reading_m * (kSteepestSlope / depth.view.focal_x_px) + kNoiseM;
  const auto floats_between = [&](Int one, Int other) {
    const Real a = gather(readings_m, one);
    const Real b = gather(readings_m, other);
    return 0.0f < min(a, b) && min(a, b) + jump_m < reading_m && reading_m + jump_m < max(a, b);
  };
  const Around near = around(depth.view, pixel);
  const Real x = gather(depth.ray_x, pixel);
  const Real y = gather(depth.ray_y, pixel);
  const Real ray_length = sqrt(1.0f + x * x + y * y);
  const Real held_m = clamp(reading_m, model.nearest_fitted_m, model.farthest_fitted_m);
  const float* c = model.correction_m;
  const Real true_m = reading_m + c[0] + held_m * (c[1] + held_m * (c[2] + held_m * c[3]));
  const Mask is_good = 0.0f < reading_m && 0.0f < true_m && 0.0f < ray_length &&
                       !floats_between(near.left, near.right) && !floats_between(near.up, near.down);
  return select(is_good, (model.is_along_ray ? ray_length : Real(1.0f)) / true_m, Real(0.0f));
}

VESTIGE_HD Real3 into_camera(const FusedView& view, Real3 in_depth_frame_m) {
  return Real3{dot(splat(view.rotation_rows[0]), in_depth_frame_m), dot(splat(view.rotation_rows[1]), in_depth_frame_m),
               dot(splat(view.rotation_rows[2]), in_depth_frame_m)} +
         splat(view.translation_m);
}

/// An edge or a glint has no reading, and still hides what is behind it. So a narrow gap takes its nearer side.
VESTIGE_HD Real nearness_across_gaps(const CameraArrays& depth, Int pixel) {
  constexpr float kWidestGapRad = 0.06f;
  const Real own = gather(depth.nearness, pixel);
  Real sides[4] = {own, own, own, own};
  const auto reach_px = static_cast<int>(fminf(kWidestGapRad * depth.view.focal_x_px, 32)) + 1;
  for (int away = 1; away <= reach_px && any(min(min(sides[0], sides[1]), min(sides[2], sides[3])) <= 0.0f); ++away) {
    const Around near = around(depth.view, pixel, away);
    const Int pixels[4] = {near.left, near.right, near.up, near.down};
    VESTIGE_UNROLL
    for (int i = 0; i < 4; ++i) sides[i] = select(0.0f < sides[i], sides[i], gather(depth.nearness, pixels[i]));
  }
  return max(select(0.0f < min(sides[0], sides[1]), max(sides[0], sides[1]), Real(0.0f)),
             select(0.0f < min(sides[2], sides[3]), max(sides[2], sides[3]), Real(0.0f)));
}

/// The pixels of one camera that a depth pixel covers, both ends included.
struct Footprint {
  Int left, right, top, bottom;
  Real nearness;
  Mask is_in_view;
};

VESTIGE_HD Footprint footprint(const CameraArrays& depth, const FusedView& view, Int pixel) {
  constexpr float kHalfWidthPx = 0.75f;  // Squares overlap, so that a slanted surface has no cracks.
  constexpr float kNearestM = 0.02f;
  const Real nearness = nearness_across_gaps(depth, pixel);
  const Real z_m = 1.0f / max(nearness, Real(1e-6f));
  const Around near = around(depth.view, pixel);
  const Real x = gather(depth.ray_x, pixel);
  const Real y = gather(depth.ray_y, pixel);
  const Real half_x = max(gather(depth.ray_x, near.right) - x, x - gather(depth.ray_x, near.left)) * kHalfWidthPx;
  const Real half_y = max(gather(depth.ray_y, near.down) - y, y - gather(depth.ray_y, near.up)) * kHalfWidthPx;
  const auto width = static_cast<float>(view.width);
  const auto height = static_cast<float>(view.height);
  Real left = width, right = -1.0f, top = height, bottom = -1.0f;
  Mask is_in_view = 0.0f < nearness;
  VESTIGE_UNROLL
  for (int corner = 0; corner < 4; ++corner) {
    const Real3 ray = {corner % 2 == 0 ? x - half_x : x + half_x, corner < 2 ? y - half_y : y + half_y, 1.0f};
    const Real3 p = into_camera(view, ray * z_m);
    const Real per_depth = 1.0f / p.z;
    const PixelAt at = project(view, p.x * per_depth, p.y * per_depth);
    is_in_view = is_in_view && kNearestM < p.z && at.squared_radius < view.most_squared_radius;
    left = min(left, at.u_px);
    right = max(right, at.u_px);
    top = min(top, at.v_px);
    bottom = max(bottom, at.v_px);
  }
  is_in_view = is_in_view && left < width && -1.0f < right && top < height && -1.0f < bottom;
  const auto first = [&](Real low_px) {
    return 0 - floor_to_int(select(is_in_view, min(-low_px, Real(0.0f)), Real(0.0f)));
  };
  const auto last = [&](Real high_px, float size_px) {
    return floor_to_int(select(is_in_view, min(high_px, Real(size_px - 1)), Real(0.0f)));
  };
  return {first(left),
          last(right, width),
          first(top),
          last(bottom, height),
          1.0f / into_camera(view, Real3{x, y, 1.0f} * z_m).z,
          is_in_view};
}

struct Transferred {
  Real u_px, v_px;
};

/// `depth_focal_px` tells how coarse the squares are: on a slant, a point's own neighbours lie that much before it.
VESTIGE_HD Transferred transfer_pixel(const CameraArrays& from, const CameraArrays& to, float depth_focal_px,
                                      Int pixel) {
  constexpr float kNoiseM = 0.02f;
  constexpr float kBlurPx = 1.5f;  // What is this near in the other image tints the point.
  const float clear_share = fmaxf(0.98f - 6 / depth_focal_px - 4 * kBlurPx / to.view.focal_x_px, 0.5f);
  const Real nearness = gather(from.nearness, pixel);
  const Real3 ray = {gather(from.ray_x, pixel), gather(from.ray_y, pixel), 1.0f};
  const Real3 own_m = ray * (1.0f / max(nearness, Real(1e-6f))) - splat(from.view.translation_m);
  const Float3* rows = from.view.rotation_rows;
  const Real3 p = into_camera(to.view, splat(rows[0]) * own_m.x + splat(rows[1]) * own_m.y + splat(rows[2]) * own_m.z);
  const Real per_depth = 1.0f / p.z;
  const PixelAt at = project(to.view, p.x * per_depth, p.y * per_depth);
  const Mask is_in_view = 0.0f < nearness && 0.0f < p.z && at.is_in_picture;
  Real nearest = 0.0f;
  VESTIGE_UNROLL
  for (int corner = 0; corner < 4; ++corner) {
    const auto pixel_near = [&](Real at_px, bool is_before, int size) {
      const Real moved_px = select(is_in_view, at_px + (0.5f + (is_before ? -kBlurPx : kBlurPx)), Real(0.0f));
      return truncate_to_int(clamp(moved_px, 0.0f, static_cast<float>(size - 1)));
    };
    nearest = max(nearest, gather(to.nearness, pixel_near(at.v_px, corner < 2, to.view.height) * to.view.width +
                                                   pixel_near(at.u_px, corner % 2 == 0, to.view.width)));
  }
  const Mask is_seen = is_in_view && nearest * (p.z * clear_share - kNoiseM) <= 1.0f;
  return {select(is_seen, at.u_px, Real(kUnseenPx)), select(is_seen, at.v_px, Real(kUnseenPx))};
}
