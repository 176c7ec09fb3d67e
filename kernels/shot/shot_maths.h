// What is worked out once for a view: its camera's frame, and the discounts of eq. 2, 3 and 9.
#pragma once

#include "kernels/runtime/one_lane.h"
#include "kernels/shot/shot.h"

namespace vestige::kernels::one_lane {

constexpr float kHalfTurnRad = 3.14159265f;

struct Span {
  float low, high;

  [[nodiscard]] VESTIGE_HD float size() const { return high - low; }
  [[nodiscard]] VESTIGE_HD float middle() const { return (low + high) / 2; }

  /// For a span of slopes: the one that halves its angle.
  [[nodiscard]] VESTIGE_HD float bisector() const {
    const float to_low = sqrt(1 + low * low);
    const float to_high = sqrt(1 + high * high);
    return (low * to_high + high * to_low) / (to_low + to_high);
  }
};

VESTIGE_HD Real3 unit(Real3 v) { return v * (1 / sqrt(max(squared_norm(v), 1e-37f))); }

/// A camera that has only yaw and pitch.
struct LevelFrame {
  Real3 right, down, forward;

  VESTIGE_HD explicit LevelFrame(Real3 ahead) : forward(unit(ahead)) {
    right = abs(forward.x) + abs(forward.y) > 1e-9f ? unit({forward.y, -forward.x, 0}) : Real3{1, 0, 0};
    down = cross(forward, right);
  }

  [[nodiscard]] VESTIGE_HD Real3 to_world(Real3 v) const { return right * v.x + down * v.y + forward * v.z; }
};

/// Within 0.005, which is enough to turn by.
VESTIGE_HD float rough_sin(float angle_rad) {
  const float rest_rad = kHalfTurnRad - abs(angle_rad);
  return 16 * angle_rad * rest_rad / (5 * kHalfTurnRad * kHalfTurnRad - 4 * abs(angle_rad) * rest_rad);
}

VESTIGE_HD Real3 within_pitch(Real3 forward, const ShotRules& rules) {
  constexpr float kSteepestRise = 0.99999f;  // Straight down, the yaw would be lost.
  const float rise = clamp(clamp(forward.z, rules.least_aim_rise, rules.most_aim_rise), -kSteepestRise, kSteepestRise);
  const Real3 right = LevelFrame(forward).right;
  const float level = sqrt((1 - rise) * (1 + rise));
  return {-right.y * level, right.x * level, rise};
}

/// The visible target in an image, by its slopes x / z and y / z.
struct Outline {
  Span x, y, depth_m;
  float left_depth_m, right_depth_m;
  float count, sum_x, sum_y, sum_xx, sum_xy, sum_yy;
  float sum_w, sum_xw, sum_yw;  ///< w is the inverse depth, which on a plane is linear in the slopes.

  /// About how long the chords through its middle are, as a share of its extent: a strip that lies aslant fills little.
  [[nodiscard]] VESTIGE_HD float chord_share() const {
    const float xy = sum_xy - sum_x * sum_y / count;
    const float spread = (sum_xx - sum_x * sum_x / count) * (sum_yy - sum_y * sum_y / count);
    return sqrt(max(1 - xy * xy / max(spread, 1e-30f), 0.0f));
  }

  /// Where a ray meets the plane that fits best.
  [[nodiscard]] VESTIGE_HD Real3 on_plane_m(float slope_x, float slope_y) const {
    const float ridge = 1e-5f * (sum_xx + sum_yy) + 1e-12f;
    const float xx = sum_xx - sum_x * sum_x / count + ridge;
    const float yy = sum_yy - sum_y * sum_y / count + ridge;
    const float xy = sum_xy - sum_x * sum_y / count;
    const float xw = sum_xw - sum_x * sum_w / count;
    const float yw = sum_yw - sum_y * sum_w / count;
    const float tilt =
        (xw * yy - yw * xy) * (slope_x - sum_x / count) + (yw * xx - xw * xy) * (slope_y - sum_y / count);
    const float w = sum_w / count + tilt / max(xx * yy - xy * xy, 1e-30f);
    return Real3{slope_x, slope_y, 1} * (1 / clamp(w, 1 / depth_m.high, 1 / depth_m.low));
  }
};

/// |l2 - l1| / lT of eq. 2.
VESTIGE_HD float imbalance(Real3 one_end_m, Real3 other_end_m) {
  return abs(sqrt(squared_norm(one_end_m)) - sqrt(squared_norm(other_end_m))) /
         max(sqrt(squared_norm(one_end_m - other_end_m)), 1e-6f);
}

VESTIGE_HD float utility_of(const ShotUtility& q, float x) {
  return q.floor + q.range / (1 + expf(min(q.steepness * (x + q.shift), 80.0f)));
}

VESTIGE_HD float scale_of(const ShotRules& rules, float fill) {
  return fill <= rules.wanted_fill ? utility_of(rules.too_small, fill) : utility_of(rules.too_large, fill);
}

/// Eq. 3 as it stands would have a long wall taken from its end, where it has the image's shape. So the direction in
/// which a target is `narrow`, against the image's shape, is not asked to fill more than it can when seen squarely.
VESTIGE_HD float scale_for_shape(const ShotRules& rules, float fill, float narrow) {
  const bool is_forgiven = rules.squareness > 0 && narrow < 1 && fill < rules.wanted_fill;
  return scale_of(rules, is_forgiven ? min(fill / max(narrow, 1e-3f), rules.wanted_fill) : fill);
}

/// `filled` is what the target spans of the image, and `worth` the gain after each point's own discount.
VESTIGE_HD ShotScore rate_shot(const ShotRules& rules, Real3 forward, const Outline& outline, Span filled_x,
                               Span filled_y, float gain, float worth) {
  const float fill_x = (atanf(filled_x.high) - atanf(filled_x.low)) / (2 * atanf(rules.edge_x));
  const float fill_y = (atanf(filled_y.high) - atanf(filled_y.low)) / (2 * atanf(rules.edge_y));
  ShotScore shot{{forward.x, forward.y, forward.z}, outline.on_plane_m(0, 0).z, 0, gain};
  const Span& x = outline.x;
  const Span& y = outline.y;
  if (rules.in_2d) {
    shot.distortion = utility_of(rules.distortion, imbalance(Real3{x.low, 0, 1} * outline.left_depth_m,
                                                             Real3{x.high, 0, 1} * outline.right_depth_m));
    shot.scale = scale_of(rules, fill_x);
  } else {
    const Real3 left_m = outline.on_plane_m(x.low, y.middle());
    const Real3 right_m = outline.on_plane_m(x.high, y.middle());
    const Real3 top_m = outline.on_plane_m(x.middle(), y.low);
    const Real3 bottom_m = outline.on_plane_m(x.middle(), y.high);
    const float tall = sqrt((squared_norm(top_m - bottom_m) + 1e-12f) / (squared_norm(left_m - right_m) + 1e-12f)) *
                       rules.edge_x / rules.edge_y;
    const float chord = outline.chord_share();
    shot.distortion = utility_of(rules.distortion, imbalance(left_m, right_m)) *
                      utility_of(rules.distortion, imbalance(top_m, bottom_m));
    shot.scale = rules.for_relighting
                     ? scale_of(rules, max(fill_x, fill_y))
                     : scale_for_shape(rules, chord * fill_x, 1 / tall) * scale_for_shape(rules, chord * fill_y, tall);
  }
  shot.score = shot.distortion * shot.scale * worth * powf(gain, rules.gain_power - 1);
  return shot;
}

}  // namespace vestige::kernels::one_lane
