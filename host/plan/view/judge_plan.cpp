#include "host/plan/view/judge_plan.h"

#include <fmt/core.h>

#include <utility>

#include "host/map/voxelize.h"
#include "host/plan/path/fleet.h"
#include "host/plan/view/exact_rays.h"

namespace vestige {
namespace plan {
namespace {

void judge_views(ViewPlanning& planning) {
  ViewPlan& result = planning.result;
  const Vector3 origin_m = planning.model->origin_m();
  std::vector<Surfel>& points = planning.target.surface;
  const Scene scene = planning.scene();
  Shown covered(points.size());
  for (std::size_t i = 0; i < planning.views.size(); ++i) {
    const View& view = planning.views[i];
    const Shown shown = points_shown(points, view.pose(), planning.options.views, scene.exact);
    unite(covered, shown);
    const double before = std::exchange(result.coverage, share_of(covered));
    result.views[i] = {Eigen::Translation3d(origin_m) * view.pose(),
                       view.aim_m + origin_m,
                       result.views[i].vehicle,
                       view.distortion,
                       view.scale,
                       share_of(shown),
                       result.coverage - before};
  }
  std::vector<Surfel> unseen;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!covered[i]) unseen.push_back(points[i]);
  }
  const auto visibilities = find_visibilities(unseen, scene, planning.options.views, extent_of(points));
  std::map<UnseenCause, UnseenPart> parts;
  planning.causes.resize(points.size());
  for (std::size_t i = 0, next = 0; i < points.size(); ++i) {
    if (covered[i]) continue;
    const UnseenCause cause = planning.causes[i].emplace(visibilities[next++].obstacle);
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
      start_delays_s(planning.paths_m, vehicle.speed_mps, 2 * (vehicle.radius_m + vehicle.margin_m));
  std::unique_ptr<geometry::World> footprints;
  if (vehicle.floor_m) {
    Bounds swept_m = planning.region_m;
    swept_m.min().z() = band_of(vehicle, result.voxel_m).value().low_m;
    swept_m.max().z() = vehicle.fence.lowest_m;
    Mesh flattened = map::clipped(planning.model->shell, swept_m);
    for (Vector3& vertex_m : flattened.vertices_m) vertex_m.z() = vehicle.fence.lowest_m;
    footprints = std::make_unique<geometry::World>(std::move(flattened), 0);
  }
  for (std::size_t i = 0; i < planning.paths_m.size(); ++i) {
    PlannedRoute& route =
        result.routes.emplace_back(PlannedRoute{planning.paths_m[i], length_m(planning.paths_m[i]), delays_s[i]});
    result.min_clearance_m =
        std::min(result.min_clearance_m, least_clearance_m(footprints ? *footprints : *planning.world, route.path_m));
    for (Vector3& point_m : route.path_m) point_m += planning.model->origin_m();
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

void note_unseen(const ViewOptions& options, ViewPlan& result) {
  constexpr double kEnoughCoverage = 0.9;
  const auto largest =
      std::ranges::find_if(result.unseen, [](const UnseenPart& part) { return part.cause != UnseenCause::hidden; });
  if (result.visible_coverage >= kEnoughCoverage * options.wanted_coverage || largest == result.unseen.end()) return;
  result.shortfalls.push_back(fmt::format("the photos show {:.0f}% of the target; for {:.0f}%, {}",
                                          std::floor(100 * result.coverage), 100 * largest->share,
                                          describe(largest->cause)));
}

}  // namespace

void judge_plan(ViewPlanning& planning, const Job& job, bool wants_coverage) {
  ViewPlan& result = planning.result;
  if (result.refusal.empty()) {
    job.start("judge");
    judge_views(planning);
    if (planning.views.empty())
      result.refusal = result.shortfalls.empty() ? reason_for_no_views(planning) : result.shortfalls.front();
  }
  if (!result.refusal.empty()) {
    result.shortfalls = {result.refusal};
    return;
  }
  judge_routes(planning);
  result.flight = planning.flight_plan();
  if (wants_coverage) note_unseen(planning.options.views, result);
}

}  // namespace plan

std::string describe(UnseenCause cause) {
  constexpr std::array kClauses = {"no place with room for the vehicle has it in sight",
                                   "it is in sight only from space that no beam has crossed",
                                   "the vehicle cannot get to where it is in sight",
                                   "the limits on height, pitch or distance, or the geofence, keep it out of view",
                                   "it is in scraps that are not worth a photo, or no more photos are allowed"};
  return kClauses.at(static_cast<int>(cause));
}

}  // namespace vestige
