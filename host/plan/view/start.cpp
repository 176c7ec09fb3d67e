#include "host/plan/view/start.h"

#include <algorithm>

#include <fmt/format.h>

#include "host/geometry/keep_out.h"
#include "host/plan/path/viewing.h"
#include "host/site/solids.h"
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

std::string typed(const ViewPlanning& planning, const Vector3& at_m) {
  return fmt::format("{:.2f}", fmt::join(Vector3(at_m + planning.model->origin_m()), ", "));
}

void warn_once(ViewPlanning& planning, const std::string& warning) {
  if (std::ranges::count(planning.result.warnings, warning) == 0) planning.result.warnings.push_back(warning);
}

site::Surroundings surroundings_of(const ViewPlanning& planning, const Vector3& at_m) {
  if (planning.site.kind() != SiteKind::mesh) return site::Surroundings::air;
  return site::solids_of(planning.site.geometry()).surroundings_of(at_m + planning.model->origin_m());
}

/// A clear position that sees much of the target, inside the site rather than behind its wall, and not in a solid.
/// What the airspace has reached already is passed over.
std::optional<Vector3> position_before_target(ViewPlanning& planning) {
  const site::SiteModel& site = *planning.model;
  const Airspace& airspace = planning.airspace.value();
  const std::vector<Surfel> sample = planning.target.sample(kEnoughPoints);
  std::vector<std::pair<double, Vector3>> candidates;
  for (const Vector3& position_m : positions_around(planning.target, airspace, [&](const Vector3& at_m) {
         return airspace.is_clear(at_m) && !airspace.is_reachable(at_m);
       })) {
    const bool trusted =
        site.knows_free_space ? !planning.unseen.value().contains(position_m) : site.bounds_m.contains(position_m);
    const double off_center = (position_m - site.bounds_m.center()).norm() / site.bounds_m.diagonal().norm();
    const double merit =
        planning.sightlines.value().share_open_from(position_m, sample) * (trusted ? 4 : 1) / (1 + off_center);
    if (merit > 0) candidates.emplace_back(merit, position_m);
  }
  std::ranges::stable_sort(candidates, std::greater(), [](const auto& candidate) { return candidate.first; });
  std::optional<Vector3> doubtful_m;
  for (const auto& [merit, position_m] : candidates) {
    const site::Surroundings surroundings = surroundings_of(planning, position_m);
    if (surroundings == site::Surroundings::maybe_room && !doubtful_m) doubtful_m = position_m;
    if (surroundings == site::Surroundings::maybe_room || surroundings == site::Surroundings::solid) continue;
    if (doubtful_m)
      warn_once(planning,
                "the target is on a closed shell, which is taken for a solid and photographed from outside; if it is a "
                "room, give a `starts_m` inside it, or `mesh.is_room`");
    return position_m;
  }
  return doubtful_m;  // A target that is in sight only from there is in a room.
}

/// Measured space has pockets, and a start in one would reach little.
std::optional<Vector3> choose_start(ViewPlanning& planning) {
  constexpr int kMostPockets = 4;
  std::optional<Vector3> best_m;
  double best_share = 0;
  for (int tries = 0; tries < (planning.forbidden_space() != nullptr ? kMostPockets : 1) && best_share < 0.5; ++tries) {
    const auto position_m = position_before_target(planning);
    if (!position_m) break;
    const double share = planning.airspace.value().start_from(*position_m, true);
    if (share > best_share) best_m = position_m;
    best_share = std::max(best_share, share);
  }
  return best_m;
}

/// Returns why the vehicles cannot be there.
std::string judge_surroundings(ViewPlanning& planning, const Vector3& start_m) {
  const site::Surroundings surroundings = surroundings_of(planning, start_m);
  if (surroundings == site::Surroundings::solid)
    return "the start at " + typed(planning, start_m) +
           " is inside an obstacle, a closed solid of the mesh; if that is a room, give `mesh.is_room`";
  if (surroundings == site::Surroundings::maybe_room && !planning.site.geometry().mesh_options.is_room)
    warn_once(planning,
              "the start lies in a closed shell of the mesh, which is taken for a room and not for a solid; "
              "give `mesh.is_room` to say so");
  planning.starts_in_room = planning.starts_in_room || surroundings != site::Surroundings::air;
  return "";
}

/// Returns why there are none.
std::string find_pads(ViewPlanning& planning, std::size_t given) {
  const std::vector<Vector3>& wanted_m = planning.options.starts_m;
  for (std::size_t i = 0; i < wanted_m.size(); ++i) {
    if (planning.options.vehicle.floor_m) {
      planning.starts.push_back({wanted_m[i]});
      continue;
    }
    // An explorer is at its start already.
    if (planning.result.simulated) {
      planning.starts.push_back({wanted_m[i], planning.pads.value().ground_under(wanted_m[i])});
      continue;
    }
    const std::optional<Start> start = start_near(planning, wanted_m[i], i < given, [&](const Start& candidate) {
      return std::ranges::all_of(planning.starts,
                                 [&](const Start& other) { return candidate.is_apart_from(other, planning.drone()); });
    });
    if (!start) return "there is no room for each drone to have a start of its own; give fewer `vehicles`";
    planning.starts.push_back(*start);
  }
  return "";
}

}  // namespace

std::string make_room_for(ViewPlanning& planning, Vector3& start_m) {
  constexpr double kHighestRiseM = 1.5;
  const Airspace& airspace = planning.airspace.value();
  Sightlines& sightlines = planning.sightlines.value();
  if (airspace.is_clear(start_m)) return "";
  const std::string start = "the start at " + typed(planning, start_m);
  if (!airspace.is_within_outline(start_m)) return start + " lies outside the geofence";
  if (std::ranges::any_of(airspace.fence().keep_outs,
                          [&](const KeepOut& zone) { return geometry::distance_m(zone, start_m) == 0; }))
    return start + " lies in a keep-out";
  // One that is given on the ground is the pad itself.
  for (int step = 0; step * 0.1 <= kHighestRiseM && !airspace.fence().is_level(); ++step) {
    const Vector3 above_m = airspace.at_allowed_height(start_m + Vector3(0, 0, step * 0.1));
    if (airspace.room_m(above_m) < 0.1 || !airspace.is_clear(above_m)) continue;
    const std::optional<double> ground_m = planning.pads.value().ground_under(above_m);
    if (!ground_m || *ground_m > start_m.z() + 2 * sightlines.voxel_m()) break;
    start_m = above_m;
    return "";
  }
  const Vector3 lifted_m = start_m + Vector3(0, 0, std::max(0.05, 2.5 * sightlines.voxel_m()));
  const Vector3 allowed_m = airspace.at_allowed_height(lifted_m);
  const std::optional<Vector3> clear_m = airspace.is_clear(allowed_m) && sightlines.is_open(lifted_m, allowed_m, 0)
                                             ? allowed_m
                                             : airspace.nearest_clear(allowed_m, 3, [&](const Vector3& at_m) {
                                                 return sightlines.is_open(lifted_m, at_m, 0);
                                               });
  if (!clear_m && planning.forbidden_space() != nullptr && planning.forbidden_space()->contains(lifted_m))
    return start + " is inside an obstacle, or in space that no beam has crossed";
  if (!clear_m) return start + " is inside an obstacle, or has no room for the vehicle near it";
  planning.result.warnings.push_back(start + " is moved to " + typed(planning, *clear_m) +
                                     ", where there is room; the way there is not planned");
  start_m = *clear_m;
  return "";
}

std::optional<Start> start_near(ViewPlanning& planning, const Vector3& wanted_m, bool is_users,
                                const std::function<bool(const Start&)>& rule) {
  constexpr double kReachM = 30;
  const Airspace& airspace = planning.airspace.value();
  const Pads& pads = planning.pads.value();
  // Nobody can put a drone on a roof or a cornice, so one that is ours to choose stands no higher than the target.
  const double highest_m = extent_of(planning.target.surface).min().z() + 0.3;
  std::optional<Start> start;
  if (!is_users)
    start =
        pads.start_near(wanted_m, airspace, [&](const Start& at) { return at.pad_m().z() <= highest_m && rule(at); });
  if (!start) start = pads.start_near(wanted_m, airspace, rule);
  if (!start) {
    const PositionRule allows = [&](const Vector3& at_m) { return airspace.is_reachable(at_m) && rule({at_m}); };
    const std::optional<Vector3> in_air_m =
        allows(wanted_m) ? wanted_m : airspace.nearest_clear(wanted_m, kReachM, allows);
    if (!in_air_m) return std::nullopt;
    start = Start{*in_air_m};
  }
  if (is_users && start->position_m != wanted_m) {
    warn_once(planning, "the start at " + typed(planning, wanted_m) + " is moved to " +
                            typed(planning, start->position_m) +
                            ", since a drone needs level ground under it, a clear way up, and room beside the others");
  }
  return start;
}

std::string settle_starts(ViewPlanning& planning) {
  Airspace& airspace = planning.airspace.value();
  std::vector<Vector3>& starts_m = planning.options.starts_m;
  const std::size_t given = starts_m.size();
  for (Vector3& start_m : starts_m) {
    if (std::string refusal = make_room_for(planning, start_m); !refusal.empty()) return refusal;
  }
  if (starts_m.empty()) {
    const auto position_m = choose_start(planning);
    if (!position_m) {
      return planning.forbidden_space() != nullptr
                 ? "the target is walled in, or the space before it has not been measured; see `beam_gap_m` and "
                   "`assumes_free`"
                 : "the target is walled in: no place within the limits that has room for the vehicle has it in sight";
    }
    starts_m.push_back(*position_m);
  }
  for (const Vector3& start_m : starts_m) {
    if (std::string refusal = judge_surroundings(planning, start_m); !refusal.empty()) return refusal;
  }
  starts_m.resize(planning.options.vehicles, Vector3(starts_m.front()));
  planning.reachable_share = airspace.start_from(starts_m.front());
  if (starts_m.size() > 1 &&
      !std::ranges::all_of(starts_m, [&](const Vector3& at_m) { return airspace.is_reachable(at_m); }))
    return "there is no way from one start to another; plan for them apart";
  if (std::string refusal = find_pads(planning, given); !refusal.empty()) return refusal;
  std::ranges::transform(planning.starts, starts_m.begin(), &Start::position_m);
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
