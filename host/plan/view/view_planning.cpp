#include "host/plan/view/view_planning.h"

#include <fmt/format.h>

#include <utility>

#include "host/map/voxelize.h"
#include "host/pipeline/read_site.h"
#include "host/plan/path/fleet.h"
#include "host/plan/path/flight_plan.h"
#include "host/plan/view/start.h"
#include "host/plan/view/views.h"
#include "host/sim/exploration.h"
#include "host/sim/judge.h"

namespace vestige::pipeline {
namespace {

constexpr std::size_t kJudgedPoints = 12'000;

void move_by(const Vector3& shift_m, ViewPlanOptions& options) {
  options.target.box.center_m += shift_m;
  for (Vector3& start_m : options.starts_m) start_m += shift_m;
  options.vehicle.fence = plan::moved_by(options.vehicle.fence, shift_m);
  if (options.vehicle.floor_m) *options.vehicle.floor_m += shift_m.z();
}

std::vector<kernels::Int3> voxels_of_target(const site::SiteModel& model, const plan::Target& target) {
  std::vector<kernels::Int3> voxels;
  std::ranges::copy_if(model.solid, std::back_inserter(voxels), [&](const kernels::Int3& v) {
    return target.contains(map::center_of({v.x, v.y, v.z}, model.map.voxel_m), model.map.voxel_m * 0.87);
  });
  return voxels;
}

bool keeps_to_measured_space(const ViewPlanning& planning) {
  return planning.site.model.knows_free_space && !planning.options.assumes_free && !planning.result.simulated;
}

/// Returns why the start will not do. One that lies on the floor or by a wall is moved.
std::string settle_start(ViewPlanning& planning, Vector3& start_m) {
  const plan::Airspace& airspace = planning.airspace.value();
  plan::Sightlines& sightlines = planning.sightlines.value();
  if (airspace.is_clear(start_m)) return "";
  const auto typed = [&](const Vector3& at_m) {
    return fmt::format("{:.2f}", fmt::join(Vector3(at_m + origin_of(planning.site.model)), ", "));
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
  if (!clear_m && keeps_to_measured_space(planning) && !site::was_seen_free(planning.site.model.map, lifted_m))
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
  plan::Airspace& airspace = planning.airspace.value();
  std::optional<Vector3> best_m;
  double best_share = 0;
  for (int tries = 0; tries < (keeps_to_measured_space(planning) ? kMostPockets : 1) && best_share < 0.5; ++tries) {
    const auto place_m =
        plan::place_before_target(planning.site.model, planning.target, airspace, planning.sightlines.value());
    if (!place_m) break;
    const double share = airspace.start_from(*place_m, true);
    if (share > best_share) best_m = place_m;
    best_share = std::max(best_share, share);
  }
  return best_m;
}

/// Returns why there is no start.
std::string settle_starts(ViewPlanning& planning) {
  plan::Airspace& airspace = planning.airspace.value();
  std::vector<Vector3>& starts_m = planning.options.starts_m;
  for (Vector3& start_m : starts_m) {
    if (std::string refusal = settle_start(planning, start_m); !refusal.empty()) return refusal;
  }
  if (starts_m.empty()) {
    const auto place_m = choose_start(planning);
    if (!place_m) {
      return keeps_to_measured_space(planning)
                 ? "the target is walled in, or the space before it has not been measured; see `beam_gap_m` and "
                   "`assumes_free`"
                 : "the target is walled in: no place within the limits that has room for the vehicle has it in sight";
    }
    starts_m.push_back(*place_m);
  }
  starts_m.resize(planning.options.vehicles, Vector3(starts_m.front()));
  planning.reachable_share = airspace.start_from(starts_m.front());
  if (starts_m.size() > 1 &&
      !std::ranges::all_of(starts_m, [&](const Vector3& at_m) { return airspace.is_reachable(at_m); }))
    return "there is no way from one start to another; plan for them apart";
  return "";
}

void route_vehicle(ViewPlanning& planning, const std::vector<plan::View>& views, int vehicle) {
  const VehicleOptions& options = planning.options.vehicle;
  const Vector3& start_m = planning.options.starts_m[vehicle];
  plan::Waypoint here{start_m, options.heading_rad.value_or(NAN)};
  plan::Path& path_m = planning.paths_m.emplace_back(1, start_m);
  const auto go_to = [&](const Vector3& to_m) {
    const auto route = plan::find_route(planning.airspace.value(), here, to_m, options, planning.seed + path_m.size());
    for (std::size_t i = 1; route && i < route->size(); ++i) path_m.push_back((here = (*route)[i]).position_m);
    return route.has_value();
  };
  for (const plan::View& view : views) {
    if (go_to(view.position_m)) {
      planning.views.push_back(view);
      planning.result.views.push_back({.vehicle = vehicle});
    } else {
      planning.result.warnings.emplace_back("a view is left out, since no way to it has room for the robot's turns");
    }
  }
  if (!views.empty() && !go_to(start_m))
    planning.result.shortfalls.emplace_back("the way back has no room for the robot's turns");
}

void plan_known_site(ViewPlanning& planning, const Job& job) {
  job.start("choose views");
  plan::ViewSearch search(planning.target.sample(plan::kPlannedPoints), planning.scene(), planning.options.views,
                          planning.seed);
  std::vector<plan::Shot> shots = plan::choose_shots(search);
  job.start("refine views");
  shots = plan::refine_shots(search, std::move(shots));
  job.start("find routes");
  std::vector<Vector3> stops_m(shots.size());
  std::ranges::transform(shots, stops_m.begin(), [](const plan::Shot& shot) { return shot.view.position_m; });
  const auto way_m = [&](const Vector3& from_m, const Vector3& to_m) {
    const std::optional<plan::Path> path_m = planning.airspace.value().find_path(from_m, to_m);
    return path_m ? plan::length_m(*path_m) : 1e6;
  };
  for (const std::vector<int>& stops : plan::share_stops(planning.options.starts_m, stops_m, way_m, planning.seed)) {
    std::vector<plan::View> views(stops.size());
    std::ranges::transform(stops, views.begin(), [&](int stop) { return shots[stop].view; });
    route_vehicle(planning, views, static_cast<int>(planning.paths_m.size()));
  }
}

void explore_site(ViewPlanning& planning, const Job& job) {
  job.start("explore (simulated)");
  const ViewPlanOptions& options = planning.options;
  plan::Explorer explorer(
      {planning.target.sample(plan::kPlannedPoints), planning.known_solid, planning.site.model.map.voxel_m,
       planning.site.region_m, options.starts_m.front(), options.views, options.vehicle, options.sensor},
      planning.backend, planning.seed);
  sim::ExpeditionLog log = sim::run_expedition(explorer, *planning.world, options.sensor);
  planning.views = std::move(log.photos);
  planning.paths_m = {std::move(log.track_m)};
  ViewPlan& result = planning.result;
  result.views.resize(planning.views.size());
  result.goal_changes = explorer.goal_changes();
  result.replans = explorer.replans();
  if (!explorer.trouble().empty()) result.shortfalls.push_back(explorer.trouble());
}

void judge_views(ViewPlanning& planning) {
  ViewPlan& result = planning.result;
  const Vector3 origin_m = origin_of(planning.site.model);
  std::vector<Surfel>& points = planning.target.surface;
  const plan::Scene scene = planning.scene();
  plan::Shown covered(points.size());
  for (std::size_t i = 0; i < planning.views.size(); ++i) {
    const plan::View& view = planning.views[i];
    const plan::Shown shown = plan::points_shown(points, view.pose(), planning.options.views, scene.exact);
    plan::unite(covered, shown);
    const double before = std::exchange(result.coverage, plan::share_of(covered));
    result.views[i] = {Eigen::Translation3d(origin_m) * view.pose(),
                       view.aim_m + origin_m,
                       result.views[i].vehicle,
                       view.distortion,
                       view.scale,
                       plan::share_of(shown),
                       result.coverage - before};
  }
  std::vector<Surfel> unseen;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!covered[i]) unseen.push_back(points[i]);
  }
  const auto prospects = plan::find_prospects(unseen, scene, planning.options.views, plan::extent_of(points));
  std::map<UnseenCause, UnseenPart> parts;
  planning.causes.resize(points.size());
  for (std::size_t i = 0, next = 0; i < points.size(); ++i) {
    if (covered[i]) continue;
    const UnseenCause cause = planning.causes[i].emplace(prospects[next++].obstacle);
    parts[cause].cause = cause;
    parts[cause].share += 1 / static_cast<double>(points.size());
    parts[cause].bounds_m.extend(points[i].position_m + origin_m);
  }
  for (const auto& [cause, part] : parts) result.unseen.push_back(part);
  std::ranges::stable_sort(result.unseen, std::greater(), &UnseenPart::share);
  result.visible_coverage = std::min(1.0, result.coverage / std::max(1 - parts[UnseenCause::hidden].share, 1e-9));
}

void judge_routes(ViewPlanning& planning) {
  const VehicleOptions& vehicle = planning.options.vehicle;
  ViewPlan& result = planning.result;
  const std::vector<double> delays_s =
      plan::start_delays_s(planning.paths_m, vehicle.speed_mps, 2 * (vehicle.radius_m + vehicle.margin_m));
  std::unique_ptr<geometry::World> footprints;
  if (vehicle.floor_m) {
    Bounds swept_m = planning.site.region_m;
    swept_m.min().z() = plan::band_of(vehicle, result.voxel_m).value().low_m;
    swept_m.max().z() = vehicle.fence.lowest_m;
    Mesh flattened = map::clipped(planning.site.model.shell, swept_m);
    for (Vector3& vertex_m : flattened.vertices_m) vertex_m.z() = vehicle.fence.lowest_m;
    footprints = std::make_unique<geometry::World>(std::move(flattened), 0);
  }
  for (std::size_t i = 0; i < planning.paths_m.size(); ++i) {
    PlannedRoute& route =
        result.routes.emplace_back(PlannedRoute{planning.paths_m[i], plan::length_m(planning.paths_m[i]), delays_s[i]});
    result.min_clearance_m = std::min(result.min_clearance_m,
                                      sim::least_clearance_m(footprints ? *footprints : *planning.world, route.path_m));
    for (Vector3& point_m : route.path_m) point_m += origin_of(planning.site.model);
  }
  if (result.min_clearance_m < vehicle.radius_m) result.shortfalls.emplace_back("the route touches an obstacle");
}

std::string reason_for_no_views(const ViewPlanning& planning) {
  const std::vector<UnseenPart>& unseen = planning.result.unseen;
  const auto telling = std::ranges::find_if(
      unseen, [](const UnseenPart& part) { return part.cause != UnseenCause::hidden && part.share > 0.05; });
  const UnseenCause cause = telling == unseen.end() ? UnseenCause::hidden : telling->cause;
  if (cause == UnseenCause::out_of_reach && planning.reachable_share < 0.02)
    return "the start is inside an obstacle or a closed room, with no way out to where the target is in sight";
  const bool is_walled_in = cause == UnseenCause::hidden || cause == UnseenCause::out_of_reach;
  return (is_walled_in ? "the target is walled in: " : "the target cannot be photographed: ") + describe(cause);
}

}  // namespace

ViewPlanning::ViewPlanning(PlanSite plan_site, ViewPlanOptions plan_options, const kernels::Backend& device,
                           std::uint64_t first_seed)
    : site(std::move(plan_site)), options(std::move(plan_options)), backend(device), seed(first_seed) {
  constexpr std::size_t kFewestPoints = 4;
  constexpr double kMostNodes = 6e6;
  site::SiteModel& model = site.model;
  result = {.camera = options.views.camera,
            .simulated = options.explores || !options.obstacles.empty(),
            .voxel_m = model.map.voxel_m,
            .device = backend.kind};
  if (site.region_m.isEmpty()) {
    result.refusal = "the target lies outside the map; give it in the site's frame, in metres";
    return;
  }
  move_by(-origin_of(model), options);
  target = plan::place_target(model, options.target,
                              options.views.in_2d ? std::optional(options.vehicle.fence.lowest_m) : std::nullopt);
  if (target.surface.size() < kFewestPoints) {
    result.refusal = options.views.in_2d ? "the target has no surface at the camera's height"
                                         : "the target's box holds no surface of the map; move or enlarge it";
    return;
  }
  if (target.deepened_m > 0)
    result.warnings.push_back(fmt::format(
        "the box missed most of the surface near it, so it was deepened by {:.1f} m on both sides", target.deepened_m));
  target.surface = target.sample(kJudgedPoints);
  if (result.simulated) {
    known_solid = options.explores ? voxels_of_target(model, target) : model.solid;
    options.views.max_distance_m = std::min(options.views.max_distance_m, options.sensor.range_m);
    site::add_mesh(site.surprises, model);
  }
  result.assumes_free = !site.is_whole && !result.simulated && !keeps_to_measured_space(*this);
  if (result.assumes_free && !options.assumes_free)
    result.warnings.emplace_back(
        "the site does not tell free space from unknown, so all that is empty is taken to be free; give a map with "
        "free space, or scans in their own frames, before a real flight");
  world = std::make_unique<geometry::World>(model.shell, 0);
  sightlines.emplace(model.solid, model.map.voxel_m, backend);
  airspace = plan::airspace_of(model.solid, model.map.voxel_m, site.region_m, options.vehicle,
                               {.most_nodes = kMostNodes,
                                .measured = keeps_to_measured_space(*this) ? &model.map : nullptr,
                                .beam_gap_m = options.beam_gap_m,
                                .origin_m = origin_of(model)});
  result.refusal = settle_starts(*this);
}

plan::Scene ViewPlanning::scene() {
  const auto is_measured = [this](const Vector3& at_m) {
    return site.model.map.at(map::voxel_at(at_m, result.voxel_m)).known();
  };
  return {airspace.value(), sightlines.value(), sim::visibility_in(*world), backend,
          keeps_to_measured_space(*this) ? plan::PlaceRule(is_measured) : nullptr};
}

FlightPlan ViewPlanning::flight_plan() const {
  const VehicleOptions& vehicle = options.vehicle;
  // The flight's field may be finer, and must still take the same space for measured.
  const double cell_m = map::measured_cell_m(options.beam_gap_m, airspace.value().field().spacing_m);
  FlightPlan plan{
      .site = {options.site, options.poses, site.is_whole ? result.voxel_m : options.voxel_m,
               keeps_to_measured_space(*this) ? std::optional(std::round(cell_m * 1e6) / 1e6) : std::nullopt},
      .camera = options.views.camera,
      .drone = {.radius_m = vehicle.radius_m, .speed_mps = vehicle.speed_mps, .margin_m = vehicle.margin_m},
      .fence = vehicle.fence,
      .on_ground = vehicle.floor_m.has_value()};
  for (std::size_t i = 0; i < result.routes.size(); ++i) {
    std::vector<plan::View> own;
    for (std::size_t view = 0; view < views.size(); ++view) {
      if (std::cmp_equal(result.views[view].vehicle, i)) own.push_back(views[view]);
    }
    plan.cameras.emplace_back(plan::round_along(paths_m[i], own)).delay_s = result.routes[i].delay_s;
  }
  return plan;
}

void ViewPlanning::run(const Job& job) {
  constexpr double kEnoughCoverage = 0.9;
  if (!result.refusal.empty()) return;
  // A simulated search for what cannot be seen at all would be long, and the true scene tells at once.
  const bool is_hopeless =
      result.simulated && plan::ViewSearch(target.sample(200), scene(), options.views, seed).points().empty();
  if (!is_hopeless) (result.simulated ? explore_site : plan_known_site)(*this, job);
  job.start("judge");
  judge_views(*this);
  if (views.empty()) {
    result.refusal = result.shortfalls.empty() ? reason_for_no_views(*this) : result.shortfalls.front();
    return;
  }
  judge_routes(*this);
  const auto largest =
      std::ranges::find_if(result.unseen, [](const UnseenPart& part) { return part.cause != UnseenCause::hidden; });
  if (result.visible_coverage < kEnoughCoverage * options.views.wanted_coverage && largest != result.unseen.end()) {
    result.shortfalls.push_back(fmt::format("the photos show {:.0f}% of the target; for {:.0f}%, {}",
                                            std::floor(100 * result.coverage), 100 * largest->share,
                                            describe(largest->cause)));
  }
}

}  // namespace vestige::pipeline
