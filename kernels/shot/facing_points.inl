// The points of a target that face a camera and are in its range. For one lane.

struct TargetView {
  PointsView position_m, normal;
  const float* wanted;
  const float* thickness_m;
  const std::uint8_t* is_two_sided;
  int count;
};

/// One view's points, as a structure of arrays with room for the whole target.
struct FacingPoints {
  enum Field { kX, kY, kZ, kDistanceM, kCosine, kWanted, kVisible, kAcross, kDown, kAppeal, kFields };

  float* values;
  std::int32_t* points;
  int room;

  VESTIGE_HD FacingPoints(float* all_values, std::int32_t* all_points, int points_in_target, std::size_t view)
      : values(all_values + view * kFields * points_in_target),
        points(all_points + view * points_in_target),
        room(points_in_target) {}

  [[nodiscard]] VESTIGE_HD float& at(Field field, int i) const { return values[field * room + i]; }
  [[nodiscard]] VESTIGE_HD Real3 direction(int i) const { return {at(kX, i), at(kY, i), at(kZ, i)}; }
  [[nodiscard]] VESTIGE_HD bool is_visible(int i) const { return at(kVisible, i) > 0.5f; }
};

struct LineOfSight {
  Real3 direction;
  float distance_m, cosine;
  bool is_too_near, counts;

  VESTIGE_HD LineOfSight(const TargetView& target, const ShotRules& rules, Real3 eye_m, int point) {
    const Real3 sight_m = load(target.position_m, point) - eye_m;
    distance_m = sqrt(squared_norm(sight_m));
    direction = sight_m * (1 / max(distance_m, 1e-9f));
    const float facing = -dot(load(target.normal, point), direction);
    cosine = target.is_two_sided[point] != 0 ? abs(facing) : facing;
    is_too_near = distance_m < rules.min_distance_m;
    counts = cosine >= rules.least_cosine && distance_m <= rules.max_distance_m &&
             direction.z >= rules.least_point_rise && direction.z <= rules.most_point_rise;
  }

  VESTIGE_HD void keep(const TargetView& target, int point, const FacingPoints& facing_points, int i) const {
    facing_points.at(FacingPoints::kX, i) = direction.x;
    facing_points.at(FacingPoints::kY, i) = direction.y;
    facing_points.at(FacingPoints::kZ, i) = direction.z;
    facing_points.at(FacingPoints::kDistanceM, i) = distance_m;
    facing_points.at(FacingPoints::kCosine, i) = cosine;
    facing_points.at(FacingPoints::kWanted, i) = target.wanted[point];
    facing_points.points[i] = point;
  }
};

/// The ray stops where it would meet the outermost of the point's own voxels.
VESTIGE_HD float ray_length_m(const TargetView& target, const FacingPoints& facing_points, int i) {
  return facing_points.at(FacingPoints::kDistanceM, i) -
         target.thickness_m[facing_points.points[i]] / max(facing_points.at(FacingPoints::kCosine, i), 0.05f);
}

/// How many of a view's rays the GP is given.
VESTIGE_HD int samples_of(int facing_points, int rays, int open_rays) {
  return open_rays > 0 && open_rays < rays && rays < facing_points ? rays : 0;
}
