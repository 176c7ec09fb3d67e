// Where a camera points from a given position, and how well the target then sits in its image. A team does a view.

using one_lane::kHalfTurnRad, one_lane::LevelFrame, one_lane::Span;
using Vector = one_lane::Real3;

struct LaneSpan {
  Real low = INFINITY, high = -INFINITY;

  VESTIGE_TEAM void extend(Mask counts, Real value) {
    low = select(counts, min(low, value), low);
    high = select(counts, max(high, value), high);
  }
  [[nodiscard]] VESTIGE_TEAM Span whole() const { return {min_of_lanes(low), max_of_lanes(high)}; }
};

/// One view's facing points.
struct ViewPoints {
  FacingPoints all;
  int view, count;

  [[nodiscard]] VESTIGE_TEAM Real at(FacingPoints::Field field, int i) const { return load(all.of(field, view) + i); }
  VESTIGE_TEAM void set(FacingPoints::Field field, int i, Real value) const { store(value, all.of(field, view) + i); }
  [[nodiscard]] VESTIGE_TEAM Mask holds(int i) const { return lane_index() < count - i; }

  /// The points that the aim goes by are those whose appeal is not negative.
  [[nodiscard]] VESTIGE_TEAM Mask are_aimed_at(int i) const { return at(FacingPoints::kAppeal, i) >= 0.0f; }

  [[nodiscard]] VESTIGE_TEAM Real3 ray_in(const LevelFrame& frame, int i) const {
    const Real3 direction = load(all.three(FacingPoints::kAlongX, view), i);
    const auto along = [&](const Vector& axis) VESTIGE_LAMBDA { return dot(direction, Real3{axis.x, axis.y, axis.z}); };
    return {along(frame.right), along(frame.down), along(frame.forward)};
  }

  [[nodiscard]] VESTIGE_TEAM Span span_of(FacingPoints::Field axis) const {
    LaneSpan span{};
    for (int i = 0; i < count; i += kLanes) span.extend(are_aimed_at(i), at(axis, i));
    return span.whole();
  }
};

/// Within 0.005, which is enough to sort points by.
VESTIGE_TEAM Real rough_atan2(Real y, Real x) {
  const Real ratio = min(abs(x), abs(y)) / (max(abs(x), abs(y)) + 1e-20f);
  const Real octant_rad = ratio / (1.0f + 0.28f * ratio * ratio);
  const Real quadrant_rad = select(abs(y) > abs(x), kHalfTurnRad / 2 - octant_rad, octant_rad);
  const Real half_rad = select(x < 0.0f, kHalfTurnRad - quadrant_rad, quadrant_rad);
  return select(y < 0.0f, -half_rad, half_rad);
}

/// Keeps the stretch of bearings along an axis that has the most appeal.
VESTIGE_TEAM void keep_best_stretch(const ViewPoints& points, FacingPoints::Field axis, float stretch) {
  const Span all = points.span_of(axis);
  if (all.size() <= stretch) return;
  const auto appeal_within = [&](float low, int i, float outside) VESTIGE_LAMBDA {
    return select(points.at(axis, i) >= low && points.at(axis, i) <= low + stretch, points.at(FacingPoints::kAppeal, i),
                  Real(outside));
  };
  const int steps = std::min(static_cast<int>(16 * (all.size() / stretch - 1)) + 1, 48);
  float best_low = 0;
  float most = 0;
  for (int step = 0; step <= steps; ++step) {
    const float low = all.low + (all.size() - 0.999f * stretch) * static_cast<float>(step) / static_cast<float>(steps);
    Real appeals = 0.0f;
    for (int i = 0; i < points.count; i += kLanes) appeals = appeals + max(appeal_within(low, i, 0), Real(0.0f));
    const float appeal = sum_of_lanes(appeals);
    if (appeal > most) best_low = low;
    most = std::max(most, appeal);
  }
  for (int i = 0; i < points.count && most > 0; i += kLanes)
    points.set(FacingPoints::kAppeal, i, appeal_within(best_low, i, -1));
}

/// Centres all that is visible, or where that is too much, as much as fits of what is wanted. Zero if that is nothing.
VESTIGE_TEAM Vector choose_forward(const ShotRules& rules, const ViewPoints& points) {
  Real3 sum{0.0f, 0.0f, 0.0f};
  for (int i = 0; i < points.count; i += kLanes) {
    // By area, the far end of a wall would draw the camera to look along it.
    const Real nearness = points.at(FacingPoints::kCosine, i) / points.at(FacingPoints::kDistanceM, i);
    const Mask counts = points.holds(i) && points.at(FacingPoints::kVisible, i) > (rules.for_relighting ? -1.0f : 0.5f);
    const Real appeal = points.at(FacingPoints::kWanted, i) * nearness * nearness;
    points.set(FacingPoints::kAppeal, i, select(counts, appeal, Real(-1.0f)));
    const Real3 pull = sum + load(points.all.three(FacingPoints::kAlongX, points.view), i) * appeal;
    sum = {select(counts, pull.x, sum.x), select(counts, pull.y, sum.y), select(counts, pull.z, sum.z)};
  }
  const Vector mean_direction = {sum_of_lanes(sum.x), sum_of_lanes(sum.y), sum_of_lanes(sum.z)};
  if (squared_norm(mean_direction) == 0) return mean_direction;
  const LevelFrame rough(mean_direction);
  for (int i = 0; i < points.count; i += kLanes) {
    const Real3 ray = points.ray_in(rough, i);
    points.set(FacingPoints::kAcross, i, rough_atan2(ray.x, ray.z));
    points.set(FacingPoints::kDown, i, ray.y);
  }
  const float width_rad = 2 * atanf(rules.edge_x);
  const float height = 2 * rules.edge_y / sqrtf(1 + rules.edge_y * rules.edge_y);
  Span across_rad = points.span_of(FacingPoints::kAcross);
  Span down = points.span_of(FacingPoints::kDown);
  if (across_rad.size() > width_rad || down.size() > height) {
    for (int i = 0; i < points.count; i += kLanes) {
      const Real appeal = points.at(FacingPoints::kAppeal, i);
      points.set(FacingPoints::kAppeal, i, select(appeal == 0.0f, Real(-1.0f), appeal));
    }
    keep_best_stretch(points, FacingPoints::kAcross, width_rad);
    keep_best_stretch(points, FacingPoints::kDown, height);
    across_rad = points.span_of(FacingPoints::kAcross);
    down = points.span_of(FacingPoints::kDown);
  }
  const float level = sqrtf(std::max(1 - down.middle() * down.middle(), 0.0f));
  const LevelFrame turned(rough.to_world({level * one_lane::rough_sin(across_rad.middle()), down.middle(),
                                          level * one_lane::rough_sin(kHalfTurnRad / 2 - fabsf(across_rad.middle()))}));

  // Once more in the image's own coordinates, which centres them exactly.
  LaneSpan slopes_x{};
  LaneSpan slopes_y{};
  for (int i = 0; i < points.count; i += kLanes) {
    const Real3 ray = points.ray_in(turned, i);
    const Real per_z = 1.0f / max(ray.z, Real(0.05f));
    slopes_x.extend(points.are_aimed_at(i), ray.x * per_z);
    slopes_y.extend(points.are_aimed_at(i), ray.y * per_z);
  }
  const float slope_x = slopes_x.whole().bisector();
  return unit(turned.to_world({slope_x, slopes_y.whole().bisector(), 1}));
}

struct LaneOutline {
  LaneSpan x{}, y{}, depth_m{};
  Real left_depth_m = 0.0f, right_depth_m = 0.0f;
  Real sums[9] = {};

  VESTIGE_TEAM void add(Mask counts, Real slope_x, Real slope_y, Real at_depth_m) {
    left_depth_m = select(counts && slope_x < x.low, at_depth_m, left_depth_m);
    right_depth_m = select(counts && slope_x > x.high, at_depth_m, right_depth_m);
    x.extend(counts, slope_x);
    y.extend(counts, slope_y);
    depth_m.extend(counts, at_depth_m);
    const Real w = 1.0f / at_depth_m;
    const Real terms[] = {1.0f, slope_x,     slope_y,    slope_x * slope_x, slope_x * slope_y, slope_y * slope_y,
                          w,    slope_x * w, slope_y * w};
    VESTIGE_UNROLL
    for (int i = 0; i < 9; ++i) sums[i] = select(counts, sums[i] + terms[i], sums[i]);
  }

  [[nodiscard]] VESTIGE_TEAM one_lane::Outline whole() const {
    const Span all_x = x.whole();
    const auto sum = [&](int i) VESTIGE_LAMBDA { return sum_of_lanes(sums[i]); };
    return {all_x,
            y.whole(),
            depth_m.whole(),
            max_of_lanes(select(x.low == all_x.low, left_depth_m, Real(0.0f))),
            max_of_lanes(select(x.high == all_x.high, right_depth_m, Real(0.0f))),
            sum(0),
            sum(1),
            sum(2),
            sum(3),
            sum(4),
            sum(5),
            sum(6),
            sum(7),
            sum(8)};
  }
};

/// The first `rays` facing points have their own visibility; the others get the prior and the GP's mean.
VESTIGE_TEAM ShotScore frame_shot(const ShotRules& rules, const ViewPoints& points) {
  for (int i = 0; i < points.count; i += kLanes) {
    const Real predicted = clamp(points.at(FacingPoints::kDeparture, i) + points.all.priors[points.view], 0.0f, 1.0f);
    points.set(FacingPoints::kVisible, i,
               select(lane_index() < rules.rays - i, points.at(FacingPoints::kVisible, i), predicted));
  }
  const Vector wished = choose_forward(rules, points);
  if (squared_norm(wished) == 0) return {};
  const LevelFrame camera(within_pitch(wished, rules));

  LaneOutline own{};
  LaneSpan filled_x{};
  LaneSpan filled_y{};
  Real gains = 0.0f;
  Real worths = 0.0f;
  for (int i = 0; i < points.count; i += kLanes) {
    const Real3 ray = points.ray_in(camera, i);
    const Real3 slope = ray * (1.0f / ray.z);
    const Mask is_ahead = points.holds(i) && ray.z > 1e-6f;
    const Mask within_x = is_ahead && abs(slope.x) <= rules.edge_x;
    const Mask within_y = is_ahead && abs(slope.y) <= rules.edge_y;
    const Mask is_visible = points.at(FacingPoints::kVisible, i) > 0.5f;
    filled_x.extend(is_visible && (within_x || within_y), clamp(slope.x, -rules.edge_x, rules.edge_x));
    filled_y.extend(is_visible && (within_x || within_y), clamp(slope.y, -rules.edge_y, rules.edge_y));
    own.add(is_visible && within_x && within_y, slope.x, slope.y, points.at(FacingPoints::kDistanceM, i) * ray.z);
    const Real cosine = points.at(FacingPoints::kCosine, i);
    const Real added = points.at(FacingPoints::kWanted, i) * points.at(FacingPoints::kVisible, i);
    gains = select(within_x && within_y, gains + added, gains);
    worths = select(
        within_x && within_y,
        worths + added * (rules.for_relighting ? cosine * cosine : 1.0f - rules.squareness * (1.0f - cosine)), worths);
  }
  const one_lane::Outline outline = own.whole();
  const float gain = sum_of_lanes(gains);
  if (outline.count == 0 || gain == 0) return {};
  const Span all_filled_x = filled_x.whole();
  const Span all_filled_y = filled_y.whole();
  return rate_shot(rules, camera.forward, outline, all_filled_x, all_filled_y, gain, sum_of_lanes(worths));
}

/// With `bests`, each particle also keeps the best position that it has had.
VESTIGE_STEP void frame_shots(int view, ShotRules rules, const Eye* eyes, FacingPoints facing, ShotScore* scores,
                              Particle* bests) {
  const ShotScore shot = scores[view] = frame_shot(rules, {facing, view, facing.counts[view]});
  const bool is_better = bests != nullptr && shot.score > bests[view].score;
  sync_lanes();
  if (is_better) bests[view] = {eyes[view].position_m, shot.score};
}
