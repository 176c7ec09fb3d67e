// The points of a target that face a camera and are in its range, and the rays to the first of them.

struct TargetView {
  PointsView position_m, normal;
  const float* wanted;
  const float* thickness_m;
  const float* is_two_sided;
  int count;
};

/// For all views. Each has room for the whole target and a team's padding, and no lane touches another's points.
struct FacingPoints {
  enum Field {
    kX,
    kY,
    kZ,
    kAlongX,
    kAlongY,
    kAlongZ,
    kDistanceM,
    kCosine,
    kWanted,
    kThicknessM,
    kVisible,
    kDeparture,
    kAcross,
    kDown,
    kAppeal,
    kFields
  };

  float* values;
  int room;
  std::size_t plane;  ///< From one field to the next.
  std::int32_t* counts;
  float* priors;

  [[nodiscard]] VESTIGE_HD float* of(Field field, int view) const {
    return values + field * plane + static_cast<std::size_t>(view) * room;
  }
  [[nodiscard]] VESTIGE_HD PointsView three(Field first, int view) const {
    const float* x = of(first, view);
    return {x, x + plane, x + 2 * plane};
  }
};

struct Eye {
  Float3 position_m;
  std::int32_t is_allowed;
};

/// Packs the points that count, in their order.
VESTIGE_STEP void find_facing_points(int view, TargetView target, ShotRules rules, const Eye* eyes,
                                     FacingPoints facing) {
  const Real3 eye_m = splat(eyes[view].position_m);
  Real nearest_m = INFINITY;
  int count = 0;
  for (int first = 0; first < target.count && eyes[view].is_allowed != 0; first += kLanes) {
    const Real3 point_m = load(target.position_m, first);
    const Real distance_m = sqrt(squared_norm(point_m - eye_m));
    const Real3 direction = (point_m - eye_m) * (1.0f / max(distance_m, Real(1e-9f)));
    const Real signed_cosine = -dot(load(target.normal, first), direction);
    const Real cosine = select(load(target.is_two_sided + first) > 0.0f, abs(signed_cosine), signed_cosine);
    const Mask counts = lane_index() < target.count - first && cosine >= rules.least_cosine &&
                        distance_m <= rules.max_distance_m && direction.z >= rules.least_point_rise &&
                        direction.z <= rules.most_point_rise;
    nearest_m = min(nearest_m, distance_m);
    const Real fields[] = {point_m.x,
                           point_m.y,
                           point_m.z,
                           direction.x,
                           direction.y,
                           direction.z,
                           distance_m,
                           cosine,
                           load(target.wanted + first),
                           load(target.thickness_m + first)};
    VESTIGE_UNROLL
    for (int field = 0; field <= FacingPoints::kThicknessM; ++field)
      store_chosen(fields[field], counts, facing.of(static_cast<FacingPoints::Field>(field), view) + count);
    count += count_lanes(counts);
  }
  facing.counts[view] = min_of_lanes(nearest_m) < rules.min_distance_m ? 0 : count;
}

constexpr int kRaysPerTeam = kMostTeamLanes;
constexpr int kTeamsPerView = ShotRules::kMostRays / kRaysPerTeam;

/// A ray stops where it would meet the outermost of its point's own voxels.
VESTIGE_STEP void cast_to_facing_points(int item, RayGridView grid, int most_rays, const Eye* eyes,
                                        FacingPoints facing) {
  const int view = item / kTeamsPerView;
  const int rays = std::min(facing.counts[view], most_rays);
  for (int i = item % kTeamsPerView * kRaysPerTeam; i < std::min((item % kTeamsPerView + 1) * kRaysPerTeam, rays);
       i += kLanes) {
    const auto at = [&](FacingPoints::Field field) VESTIGE_LAMBDA { return load(facing.of(field, view) + i); };
    const Real length_m =
        at(FacingPoints::kDistanceM) - at(FacingPoints::kThicknessM) / max(at(FacingPoints::kCosine), Real(0.05f));
    const FirstHit hit =
        first_hit(grid, splat(eyes[view].position_m), load(facing.three(FacingPoints::kAlongX, view), i),
                  select(lane_index() < rays - i, length_m, Real(0.0f)));
    store(select(hit.kind == Int(kHitNothing), Real(1.0f), Real(0.0f)), facing.of(FacingPoints::kVisible, view) + i);
  }
}

/// The GP gets each ray's departure from its view's mean, and is asked for the other points'.
VESTIGE_STEP void pose_gp_tasks(int view, GpKernel kernel, int most_rays, FacingPoints facing, GpTask* tasks) {
  const int count = facing.counts[view];
  const int rays = std::min(count, most_rays);
  const float* visible = facing.of(FacingPoints::kVisible, view);
  int open = 0;
  for (int i = 0; i < rays; i += kLanes) open += count_lanes(lane_index() < rays - i && load(visible + i) > 0.5f);
  const float prior = facing.priors[view] = static_cast<float>(open) / static_cast<float>(std::max(rays, 1));
  for (int i = 0; i < rays; i += kLanes)
    store(load(visible + i) - prior, facing.of(FacingPoints::kDeparture, view) + i);
  const int first = view * facing.room;
  tasks[view] = {kernel,       first,        open > 0 && open < rays && rays < count ? rays : 0,
                 first + rays, count - rays, view * ShotRules::kMostRays,
                 first + rays};
}
