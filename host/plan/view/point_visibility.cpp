#include "host/plan/view/point_visibility.h"

#include "host/geometry/keep_out.h"
#include "host/plan/path/viewing.h"
#include "kernels/runtime/parallel.h"
#include "kernels/runtime/random.h"

namespace vestige::plan {
namespace {

/// What would keep a photo of `point` from being taken at `position_m`, if it were in sight.
UnseenCause obstacle_at(const Vector3& position_m, const Surfel& point, const Scene& scene,
                        const ViewOptions& options) {
  const Vector3& point_m = point.position_m;
  if (scene.airspace.room_m(position_m) < 0) {
    const auto is_within = [&](const KeepOut& zone) {
      return geometry::distance_m(zone, position_m) <= zone.margin_m.value_or(0);
    };
    if (std::ranges::any_of(scene.airspace.fence().keep_outs, is_within)) return UnseenCause::limits;
    const bool is_unmapped =
        scene.unseen != nullptr && scene.airspace.bounds_m().contains(position_m) && scene.unseen->contains(position_m);
    return is_unmapped ? UnseenCause::unmapped : UnseenCause::hidden;
  }
  if (!scene.airspace.is_clear(position_m)) return UnseenCause::limits;
  if (!scene.airspace.is_reachable(position_m)) return UnseenCause::out_of_reach;
  const double distance_m = (point_m - position_m).norm();
  const double rise = (point_m - position_m).z() / distance_m;
  const auto [least_rise, most_rise] = rise_limits(options);
  return distance_m >= options.min_distance_m && distance_m <= farthest_counted_m(options) && rise >= least_rise &&
                 rise <= most_rise && meets_specification(point, level_pose(position_m, point_m), options)
             ? UnseenCause::left_over
             : UnseenCause::limits;
}

}  // namespace

std::vector<PointVisibility> find_visibilities(std::vector<Surfel>& points, const Scene& scene,
                                               const ViewOptions& options, const Bounds& target_m) {
  constexpr int kRoundsForBothSides = 24;
  constexpr int kRounds = 160;
  constexpr double kNearestM = 0.5;
  constexpr std::size_t kPointsPerTask = 256;
  const double farthest_m = std::max(useful_distance_m(options, target_m.diagonal().norm()), 4 * kNearestM);
  const bool is_strict = std::isfinite(options.max_gsd_m) || options.max_incidence_rad < radians(60);
  std::vector<std::array<PointVisibility, 2>> sides(points.size());
  std::vector<PointVisibility> tries(points.size());
  for (int round = 0; round < kRounds; ++round) {
    const int side = round % 2;
    const auto side_of = [&](std::size_t i) -> PointVisibility& { return sides[i][points[i].oriented ? 0 : side]; };
    kernels::parallel_chunks(points.size(), kPointsPerTask, [&](std::size_t begin, std::size_t end) {
      kernels::Random random(round, begin);
      for (std::size_t i = begin; i < end; ++i) {
        tries[i] = {};
        const UnseenCause best =
            round < kRoundsForBothSides ? side_of(i).obstacle : std::max(sides[i][0].obstacle, sides[i][1].obstacle);
        if (best == UnseenCause::left_over) continue;
        const Vector3 normal = points[i].oriented || side == 0 ? points[i].normal : -points[i].normal;
        Vector3 direction = random.normal3<Vector3>().normalized();
        if (direction.dot(normal) < 0) direction = -direction;
        // Few directions meet a strict specification, so half of the tries lean towards the normal.
        if (is_strict && round % 4 < 2) direction = (direction * random.uniform() + normal).normalized();
        Vector3 position_m =
            points[i].position_m + direction * (kNearestM * std::pow(farthest_m / kNearestM, random.uniform()));
        // The other tries tell what the limits of height cost.
        if (round % 8 < 6) position_m = scene.airspace.at_allowed_height(position_m);
        if (normal.dot((position_m - points[i].position_m).normalized()) < kLeastFacingCosine) continue;
        tries[i] = {obstacle_at(position_m, points[i], scene, options), position_m};
      }
    });
    std::vector<Sight> sights;
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (tries[i].obstacle > side_of(i).obstacle) sights.push_back({tries[i].witness_m, &points[i]});
    }
    const std::vector<bool> open = scene.exact(sights);
    for (std::size_t k = 0; k < sights.size(); ++k) {
      const std::size_t i = sights[k].surfel - points.data();
      if (open[k]) side_of(i) = tries[i];
    }
  }
  std::vector<PointVisibility> visibilities(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto& [front, back] = sides[i];
    visibilities[i] = back.obstacle > front.obstacle ? back : front;
    if (visibilities[i].obstacle != UnseenCause::left_over || front.obstacle == back.obstacle) continue;
    if (back.obstacle > front.obstacle) points[i].normal *= -1;
    points[i].oriented = true;
  }
  return visibilities;
}

}  // namespace vestige::plan
