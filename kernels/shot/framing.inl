// Where a camera points from a given position, and how well the target then sits in its image (eq. 2, 3 and 9).
//
// A Team shares one view's points: `first` and `kStride` say which are a member's own, and `sum`, `least` and `most`
// give every member the result over all. On the CPU it is one thread, and in CUDA a warp.

constexpr float kHalfTurnRad = 3.14159265f;

struct Span {
  float low = INFINITY, high = -INFINITY;

  VESTIGE_HD void extend(float value) {
    low = value < low ? value : low;
    high = value > high ? value : high;
  }
  template <class Team>
  [[nodiscard]] VESTIGE_HD Span over(const Team& team) const {
    return {team.least(low), team.most(high)};
  }
  [[nodiscard]] VESTIGE_HD bool holds(float value) const { return value >= low && value <= high; }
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
  [[nodiscard]] VESTIGE_HD Real3 from_world(Real3 v) const { return {dot(right, v), dot(down, v), dot(forward, v)}; }
  [[nodiscard]] VESTIGE_HD Real3 to_world(Real3 v) const { return right * v.x + down * v.y + forward * v.z; }
};

// These two are within 0.005, which is enough to sort points by and to turn towards them.
VESTIGE_HD float rough_atan2(float y, float x) {
  const bool is_steep = abs(y) > abs(x);
  const float ratio = (is_steep ? abs(x) : abs(y)) / ((is_steep ? abs(y) : abs(x)) + 1e-20f);
  const float octant_rad = ratio / (1 + 0.28f * ratio * ratio);
  const float quadrant_rad = is_steep ? kHalfTurnRad / 2 - octant_rad : octant_rad;
  return copysignf(x < 0 ? kHalfTurnRad - quadrant_rad : quadrant_rad, y);
}

VESTIGE_HD float rough_sin(float angle_rad) {
  const float rest_rad = kHalfTurnRad - abs(angle_rad);
  return 16 * angle_rad * rest_rad / (5 * kHalfTurnRad * kHalfTurnRad - 4 * abs(angle_rad) * rest_rad);
}

/// The points that the aim goes by are those whose appeal is not negative.
template <class Team>
VESTIGE_HD Span span_of_bearings(const Team& team, const FacingPoints& facing_points, int count,
                                 FacingPoints::Field axis) {
  Span span;
  for (int i = team.first; i < count; i += Team::kStride) {
    if (facing_points.at(FacingPoints::kAppeal, i) >= 0) span.extend(facing_points.at(axis, i));
  }
  return span.over(team);
}

/// Keeps the stretch of bearings along an axis that has the most appeal.
template <class Team>
VESTIGE_HD void keep_best_stretch(const Team& team, const FacingPoints& facing_points, int count,
                                  FacingPoints::Field axis, float stretch) {
  const Span all = span_of_bearings(team, facing_points, count, axis);
  if (all.size() <= stretch) return;
  const int steps = min(static_cast<int>(16 * (all.size() / stretch - 1)) + 1, 48);
  Span best;
  float most = 0;
  for (int step = 0; step <= steps; ++step) {
    const float low = all.low + (all.size() - 0.999f * stretch) * to_real(step) / to_real(steps);
    const Span tried{low, low + stretch};
    float appeal = 0;
    for (int i = team.first; i < count; i += Team::kStride) {
      const float own = facing_points.at(FacingPoints::kAppeal, i);
      appeal += own > 0 && tried.holds(facing_points.at(axis, i)) ? own : 0;
    }
    appeal = team.sum(appeal);
    if (appeal > most) best = tried;
    most = max(most, appeal);
  }
  for (int i = team.first; i < count && most > 0; i += Team::kStride) {
    if (!best.holds(facing_points.at(axis, i))) facing_points.at(FacingPoints::kAppeal, i) = -1;
  }
}

/// Centres all that is visible, or where that is too much, as much as fits of what is wanted. Zero if that is nothing.
template <class Team>
VESTIGE_HD Real3 choose_forward(const Team& team, const ShotRules& rules, const FacingPoints& facing_points,
                                int count) {
  Real3 mean_direction{0, 0, 0};
  for (int i = team.first; i < count; i += Team::kStride) {
    // By area, the far end of a wall would draw the camera to look along it.
    const float nearness = facing_points.at(FacingPoints::kCosine, i) / facing_points.at(FacingPoints::kDistanceM, i);
    const bool counts = rules.for_relighting || facing_points.is_visible(i);
    const float appeal = facing_points.at(FacingPoints::kAppeal, i) =
        counts ? facing_points.at(FacingPoints::kWanted, i) * nearness * nearness : -1;
    if (counts) mean_direction = mean_direction + facing_points.direction(i) * appeal;
  }
  mean_direction = {team.sum(mean_direction.x), team.sum(mean_direction.y), team.sum(mean_direction.z)};
  if (squared_norm(mean_direction) == 0) return mean_direction;
  const LevelFrame rough(mean_direction);
  for (int i = team.first; i < count; i += Team::kStride) {
    const Real3 ray = rough.from_world(facing_points.direction(i));
    facing_points.at(FacingPoints::kAcross, i) = rough_atan2(ray.x, ray.z);
    facing_points.at(FacingPoints::kDown, i) = ray.y;
  }
  const float width_rad = 2 * atanf(rules.edge_x);
  const float height = 2 * rules.edge_y / sqrt(1 + rules.edge_y * rules.edge_y);
  Span across_rad = span_of_bearings(team, facing_points, count, FacingPoints::kAcross);
  Span down = span_of_bearings(team, facing_points, count, FacingPoints::kDown);
  if (across_rad.size() > width_rad || down.size() > height) {
    for (int i = team.first; i < count; i += Team::kStride) {
      if (facing_points.at(FacingPoints::kAppeal, i) == 0) facing_points.at(FacingPoints::kAppeal, i) = -1;
    }
    keep_best_stretch(team, facing_points, count, FacingPoints::kAcross, width_rad);
    keep_best_stretch(team, facing_points, count, FacingPoints::kDown, height);
    across_rad = span_of_bearings(team, facing_points, count, FacingPoints::kAcross);
    down = span_of_bearings(team, facing_points, count, FacingPoints::kDown);
  }
  const float level = sqrt(max(1 - down.middle() * down.middle(), 0.0f));
  const LevelFrame turned(rough.to_world({level * rough_sin(across_rad.middle()), down.middle(),
                                          level * rough_sin(kHalfTurnRad / 2 - abs(across_rad.middle()))}));

  // Once more in the image's own coordinates, which centres them exactly.
  Span slopes_x;
  Span slopes_y;
  for (int i = team.first; i < count; i += Team::kStride) {
    if (facing_points.at(FacingPoints::kAppeal, i) < 0) continue;
    const Real3 ray = turned.from_world(facing_points.direction(i));
    const float per_z = ray.z > 0.05f ? 1 / ray.z : 20;
    slopes_x.extend(ray.x * per_z);
    slopes_y.extend(ray.y * per_z);
  }
  const float slope_x = slopes_x.over(team).bisector();
  return unit(turned.to_world({slope_x, slopes_y.over(team).bisector(), 1}));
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
  float left_depth_m = 0, right_depth_m = 0;
  float count = 0, sum_x = 0, sum_y = 0, sum_xx = 0, sum_xy = 0, sum_yy = 0;
  float sum_w = 0, sum_xw = 0, sum_yw = 0;  ///< w is the inverse depth, which on a plane is linear in the slopes.

  VESTIGE_HD void add(float slope_x, float slope_y, float at_depth_m) {
    if (slope_x < x.low) left_depth_m = at_depth_m;
    if (slope_x > x.high) right_depth_m = at_depth_m;
    x.extend(slope_x);
    y.extend(slope_y);
    depth_m.extend(at_depth_m);
    const float w = 1 / at_depth_m;
    count += 1;
    sum_x += slope_x;
    sum_y += slope_y;
    sum_xx += slope_x * slope_x;
    sum_xy += slope_x * slope_y;
    sum_yy += slope_y * slope_y;
    sum_w += w;
    sum_xw += slope_x * w;
    sum_yw += slope_y * w;
  }

  template <class Team>
  [[nodiscard]] VESTIGE_HD Outline over(const Team& team) const {
    const Span all_x = x.over(team);
    return {all_x,
            y.over(team),
            depth_m.over(team),
            team.most(x.low == all_x.low ? left_depth_m : 0.0f),
            team.most(x.high == all_x.high ? right_depth_m : 0.0f),
            team.sum(count),
            team.sum(sum_x),
            team.sum(sum_y),
            team.sum(sum_xx),
            team.sum(sum_xy),
            team.sum(sum_yy),
            team.sum(sum_w),
            team.sum(sum_xw),
            team.sum(sum_yw)};
  }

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

/// The first `rays` facing points have their own visibility; the others get `prior` and the GP's `means`, if any.
template <class Team>
VESTIGE_HD ShotScore frame_shot(const Team& team, const ShotRules& rules, const FacingPoints& facing_points, int count,
                                float prior, const float* means) {
  for (int i = team.first; i < count; i += Team::kStride) {
    if (i >= rules.rays)
      facing_points.at(FacingPoints::kVisible, i) = clamp(prior + means[facing_points.points[i]], 0.0f, 1.0f);
  }
  const Real3 wished = choose_forward(team, rules, facing_points, count);
  if (squared_norm(wished) == 0) return {};
  const LevelFrame camera(within_pitch(wished, rules));

  Outline own;
  Span filled_x;
  Span filled_y;
  float gain = 0;
  float worth = 0;
  for (int i = team.first; i < count; i += Team::kStride) {
    const Real3 ray = camera.from_world(facing_points.direction(i));
    if (ray.z <= 1e-6f) continue;
    const Real3 slope = ray * (1 / ray.z);
    const bool within_x = abs(slope.x) <= rules.edge_x;
    const bool within_y = abs(slope.y) <= rules.edge_y;
    if (facing_points.is_visible(i) && (within_x || within_y)) {
      filled_x.extend(within_x ? slope.x : copysignf(rules.edge_x, slope.x));
      filled_y.extend(within_y ? slope.y : copysignf(rules.edge_y, slope.y));
    }
    if (!within_x || !within_y) continue;
    if (facing_points.is_visible(i)) own.add(slope.x, slope.y, facing_points.at(FacingPoints::kDistanceM, i) * ray.z);
    const float cosine = facing_points.at(FacingPoints::kCosine, i);
    const float added = facing_points.at(FacingPoints::kWanted, i) * facing_points.at(FacingPoints::kVisible, i);
    gain += added;
    worth += added * (rules.for_relighting ? cosine * cosine : 1 - rules.squareness * (1 - cosine));
  }
  const Outline outline = own.over(team);
  gain = team.sum(gain);
  if (outline.count == 0 || gain == 0) return {};
  filled_x = filled_x.over(team);
  filled_y = filled_y.over(team);
  const float fill_x = (atanf(filled_x.high) - atanf(filled_x.low)) / (2 * atanf(rules.edge_x));
  const float fill_y = (atanf(filled_y.high) - atanf(filled_y.low)) / (2 * atanf(rules.edge_y));
  ShotScore shot{{camera.forward.x, camera.forward.y, camera.forward.z}, outline.on_plane_m(0, 0).z, 0, gain};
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
  shot.score = shot.distortion * shot.scale * team.sum(worth) * powf(gain, rules.gain_power - 1);
  return shot;
}
