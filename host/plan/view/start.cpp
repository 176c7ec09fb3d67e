#include "host/plan/view/start.h"

#include <algorithm>

#include <fmt/format.h>

#include "host/plan/path/viewing.h"
#include "kernels/runtime/random.h"

namespace vestige::plan {
namespace {

constexpr std::size_t kEnoughPoints = 200;

/// Positions all round the target, from just outside its box to a few metres off.
std::vector<Vector3> positions_around(const Target& target, const Airspace& airspace, const PositionRule& rule) {
  constexpr int kDraws = 5000;
  constexpr std::size_t kWanted = 200;
  kernels::Random random(0);
  std::vector<Vector3> positions_m;
  for (int draw = 0; draw < kDraws && positions_m.size() < kWanted; ++draw) {
    const Vector3 from_m = target.surface[random.below(target.surface.size())].position_m;
    const Vector3 direction = random.normal3<Vector3>().normalized();
    const Vector3 position_m = airspace.at_allowed_height(from_m + direction * random.uniform(1, 5));
    if (rule(position_m)) positions_m.push_back(position_m);
  }
  return positions_m;
}

/// A clear position that sees much of the target, in space that the map knows to be free, or else inside the site
/// rather than behind its wall. What the airspace has reached already is passed over.
std::optional<Vector3> position_before_target(const site::SiteModel& site, const Target& target,
                                              const Airspace& airspace, Sightlines& sightlines) {
  const std::vector<Surfel> sample = target.sample(kEnoughPoints);
  std::optional<Vector3> best_m;
  double best_merit = 0;
  for (const Vector3& position_m : positions_around(target, airspace, [&](const Vector3& at_m) {
         return airspace.is_clear(at_m) && !airspace.is_reachable(at_m);
       })) {
    const bool trusted =
        site.knows_free_space ? site::was_seen_free(*site.map, position_m) : site.bounds_m.contains(position_m);
    const double off_center = (position_m - site.bounds_m.center()).norm() / site.bounds_m.diagonal().norm();
    const double merit = sightlines.share_open_from(position_m, sample) * (trusted ? 4 : 1) / (1 + off_center);
    if (merit <= best_merit) continue;
    best_merit = merit;
    best_m = position_m;
  }
  return best_m;
}

/// Returns why the start will not do. One that lies on the floor or by a wall is moved.
std::string settle_start(ViewPlanning& planning, Vector3& start_m) {
  const Airspace& airspace = planning.airspace.value();
  Sightlines& sightlines = planning.sightlines.value();
  if (airspace.is_clear(start_m)) return "";
  const auto typed = [&](const Vector3& at_m) {
    return fmt::format("{:.2f}", fmt::join(Vector3(at_m + planning.model->origin_m()), ", "));
  };
  const std::string start = "the start at " + typed(start_m);
  const Vector3 lifted_m = start_m + Vector3(0, 0, std::max(0.05, 2.5 * sightlines.voxel_m()));
  const Vector3 allowed_m = airspace.at_allowed_height(lifted_m);
  if (!airspace.is_within_outline(start_m)) return start + " lies outside the geofence";
  const std::optional<Vector3> clear_m = airspace.is_clear(allowed_m) && sightlines.is_open(lifted_m, allowed_m, 0)
                                             ? allowed_m
                                             : airspace.nearest_clear(allowed_m, 3, [&](const Vector3& at_m) {
                                                 return sightlines.is_open(lifted_m, at_m, 0);
                                               });
  if (!clear_m && planning.keeps_to_measured_space() && !site::was_seen_free(*planning.model->map, lifted_m))
    return start + " is inside an obstacle, or in space that no beam has crossed";
  if (!clear_m) return start + " is inside an obstacle, or has no room for the vehicle near it";
  planning.result.warnings.push_back(start + " is moved to " + typed(*clear_m) +
                                     ", where there is room; the way there is not planned");
  start_m = *clear_m;
  return "";
}

/// Measured space has pockets, and a start in one would reach little.
std::optional<Vector3> choose_start(ViewPlanning& planning) {
  constexpr int kMostPockets = 4;
  Airspace& airspace = planning.airspace.value();
  std::optional<Vector3> best_m;
  double best_share = 0;
  for (int tries = 0; tries < (planning.keeps_to_measured_space() ? kMostPockets : 1) && best_share < 0.5; ++tries) {
    const auto position_m =
        position_before_target(*planning.model, planning.target, airspace, planning.sightlines.value());
    if (!position_m) break;
    const double share = airspace.start_from(*position_m, true);
    if (share > best_share) best_m = position_m;
    best_share = std::max(best_share, share);
  }
  return best_m;
}

}  // namespace

std::string settle_starts(ViewPlanning& planning) {
  Airspace& airspace = planning.airspace.value();
  std::vector<Vector3>& starts_m = planning.options.starts_m;
  for (Vector3& start_m : starts_m) {
    if (std::string refusal = settle_start(planning, start_m); !refusal.empty()) return refusal;
  }
  if (starts_m.empty()) {
    const auto position_m = choose_start(planning);
    if (!position_m) {
      return planning.keeps_to_measured_space()
                 ? "the target is walled in, or the space before it has not been measured; see `beam_gap_m` and "
                   "`assumes_free`"
                 : "the target is walled in: no place within the limits that has room for the vehicle has it in sight";
    }
    starts_m.push_back(*position_m);
  }
  starts_m.resize(planning.options.vehicles, Vector3(starts_m.front()));
  planning.reachable_share = airspace.start_from(starts_m.front());
  if (starts_m.size() > 1 &&
      !std::ranges::all_of(starts_m, [&](const Vector3& at_m) { return airspace.is_reachable(at_m); }))
    return "there is no way from one start to another; plan for them apart";
  return "";
}

void keep_exposed(Target& target, const Airspace& airspace, Sightlines& sightlines) {
  std::vector<int> votes(target.surface.size());
  for (const Vector3& position_m :
       positions_around(target, airspace, [&](const Vector3& at_m) { return airspace.is_reachable(at_m); })) {
    const std::vector<bool> open = sightlines.open_from(position_m, target.surface);
    for (std::size_t i = 0; i < open.size(); ++i) {
      const double cosine = target.surface[i].normal.dot((position_m - target.surface[i].position_m).normalized());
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
