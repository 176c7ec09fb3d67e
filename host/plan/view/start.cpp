#include "host/plan/view/start.h"

#include <algorithm>

#include "host/plan/path/viewing.h"
#include "kernels/runtime/random.h"

namespace vestige::plan {
namespace {

constexpr std::size_t kEnoughPoints = 200;

/// Places all round the target, from just outside its box to a few metres off.
std::vector<Vector3> places_around(const Target& target, const Airspace& airspace, const PlaceRule& rule) {
  constexpr int kDraws = 5000;
  constexpr std::size_t kWanted = 200;
  kernels::Random random(0);
  std::vector<Vector3> places_m;
  for (int draw = 0; draw < kDraws && places_m.size() < kWanted; ++draw) {
    const Vector3 from_m = target.surface[random.below(target.surface.size())].position_m;
    const Vector3 direction = random.normal3<Vector3>().normalized();
    const Vector3 place_m = airspace.at_allowed_height(from_m + direction * random.uniform(1, 5));
    if (rule(place_m)) places_m.push_back(place_m);
  }
  return places_m;
}

}  // namespace

std::optional<Vector3> clear_place_near(const Vector3& wanted_m, const Airspace& airspace, Sightlines& sightlines) {
  constexpr double kReachM = 3;
  if (airspace.is_clear(wanted_m)) return wanted_m;
  // The slack lets the place itself lie on the floor, or in the scanner's own tripod.
  return airspace.nearest_clear(wanted_m, kReachM, [&](const Vector3& at_m) {
    return sightlines.is_open(at_m, wanted_m, 2 * sightlines.voxel_m());
  });
}

std::vector<Vector3> stations_by_promise(const site::SiteModel& site, const Target& target, Sightlines& sightlines) {
  const std::vector<Surfel> sample = target.sample(kEnoughPoints);
  const Vector3 centroid_m = target.centroid_m();
  std::vector<Vector3> stations_m = site.stations_m;
  std::ranges::stable_sort(stations_m, {}, [&](const Vector3& at_m) { return (at_m - centroid_m).norm(); });
  std::stable_partition(stations_m.begin(), stations_m.end(),
                        [&](const Vector3& at_m) { return sightlines.share_open_from(at_m, sample) > 0.1; });
  return stations_m;
}

std::optional<Vector3> place_before_target(const site::SiteModel& site, const Target& target, const Airspace& airspace,
                                           Sightlines& sightlines) {
  const std::vector<Surfel> sample = target.sample(kEnoughPoints);
  std::optional<Vector3> best_m;
  double best_merit = 0;
  for (const Vector3& place_m : places_around(target, airspace, [&](const Vector3& at_m) {
         return airspace.is_clear(at_m) && !airspace.is_reachable(at_m);
       })) {
    const bool trusted =
        site.knows_free_space ? site::was_seen_free(site.map, place_m) : site.bounds_m.contains(place_m);
    const double off_center = (place_m - site.bounds_m.center()).norm() / site.bounds_m.diagonal().norm();
    const double merit = sightlines.share_open_from(place_m, sample) * (trusted ? 4 : 1) / (1 + off_center);
    if (merit <= best_merit) continue;
    best_merit = merit;
    best_m = place_m;
  }
  return best_m;
}

void keep_exposed(Target& target, const Airspace& airspace, Sightlines& sightlines) {
  std::vector<int> votes(target.surface.size());
  for (const Vector3& place_m :
       places_around(target, airspace, [&](const Vector3& at_m) { return airspace.is_reachable(at_m); })) {
    const std::vector<bool> open = sightlines.open_from(place_m, target.surface);
    for (std::size_t i = 0; i < open.size(); ++i) {
      const double cosine = target.surface[i].normal.dot((place_m - target.surface[i].position_m).normalized());
      if (open[i] && std::abs(cosine) >= kLeastFacingCosine) votes[i] += cosine > 0 ? 1 : -1;
    }
  }
  std::vector<Surfel> exposed;
  for (std::size_t i = 0; i < votes.size(); ++i) {
    const Surfel& surfel = target.surface[i];
    if (votes[i] != 0)
      exposed.push_back({surfel.position_m, votes[i] > 0 ? surfel.normal : -surfel.normal, surfel.radius_m, true});
  }
  target.surface = std::move(exposed);
}

}  // namespace vestige::plan
