#include "host/plan/light/mission.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/map/distance_field.h"
#include "host/plan/view/start.h"
#include "host/site/hidden_space.h"

namespace vestige::plan {
namespace {

constexpr double kFarthestStartM = 150;

MissionPlan refuse(std::string reason) { return {std::nullopt, std::move(reason)}; }

/// Room for every view and light and for the way from the start, above the site's lowest point.
Airspace airspace_for(const site::SiteModel& site, const Target& target, const std::optional<Vector3>& start_m,
                      const MissionOptions& options, const kernels::Backend& backend) {
  constexpr double kDetourM = 5;
  Bounds region_m = extent_of(target.surface);
  const double view_m =
      std::min(options.views.max_distance_m, 2 * region_m.diagonal().norm() + options.views.min_distance_m);
  const double reach_m = std::max({view_m, kFarthestLampShare * options.lamp.distance_m.value_or(0),
                                   5 * options.drone.planned_clearance_m()}) +
                         2;
  region_m = {region_m.min().array() - reach_m, region_m.max().array() + reach_m};
  if (start_m) region_m.extend(Bounds(start_m->array() - kDetourM, start_m->array() + kDetourM));
  region_m.min().z() = std::max(region_m.min().z(), site.bounds_m.min().z());
  std::vector<kernels::Int3> obstacles = site::hidden_space(site, region_m, backend);
  obstacles.insert(obstacles.end(), site.solid.begin(), site.solid.end());
  return {map::make_distance_field(obstacles, site.map.voxel_m, region_m), options.drone.planned_clearance_m()};
}

/// Views that the lattice cannot join to the one before are left out.
void route_camera(const std::vector<Shot>& shots, const Vector3& start_m, const Airspace& airspace, Mission& mission) {
  Vector3 camera_m = start_m;
  for (const auto& [view, shown] : shots) {
    std::optional<Path> path_m = airspace.find_path(camera_m, view.position_m);
    if (!path_m) continue;
    mission.views.push_back(view);
    mission.camera_paths_m.push_back(std::move(*path_m));
    camera_m = view.position_m;
  }
  mission.camera_paths_m.push_back(airspace.find_path(camera_m, start_m).value_or(Path{camera_m}));
}

MissionPlan plan_from(const std::optional<Vector3>& wanted_start_m, const site::SiteModel& site, Target target,
                      Sightlines& sightlines, const MissionOptions& options, const kernels::Backend& backend,
                      std::uint64_t seed) {
  if (wanted_start_m && (*wanted_start_m - target.centroid_m()).norm() > kFarthestStartM) {
    return refuse(fmt::format("the start is over {} m from the target; set site.start nearer", kFarthestStartM));
  }
  Airspace airspace = airspace_for(site, target, wanted_start_m, options, backend);
  const std::optional<Vector3> start_m = wanted_start_m ? clear_place_near(*wanted_start_m, airspace, sightlines)
                                                        : place_before_target(site, target, airspace, sightlines);
  if (!start_m) {
    return refuse(wanted_start_m ? "there is no room to take off at the start; set site.start to an open place"
                                 : "the target is walled in: no place with room for a drone has it in sight");
  }
  airspace.start_from(*start_m);
  if (site.stations_m.empty()) keep_exposed(target, airspace, sightlines);

  ViewOptions view_options = options.views;
  if (!options.photos) view_options.max_views = 1;
  ViewSearch search(target.sample(kPlannedPoints), {airspace, sightlines, sightlines.visibility(), backend},
                    view_options, seed);
  std::vector<Shot> shots = choose_shots(search, options.relight);
  if (!options.relight) shots = refine_shots(search, std::move(shots));
  Mission mission{std::move(target), options.drone, options.views.camera, airspace.field(), options.photos};
  route_camera(shots, *start_m, airspace, mission);
  if (mission.views.empty()) {
    return refuse(fmt::format("no place that a drone of {} m radius can reach from the start has the target in sight",
                              options.drone.radius_m));
  }
  if (options.relight) {
    mission.lamp = plan_lamp_tour(mission.views.front(), mission.camera, mission.target, *start_m, airspace, sightlines,
                                  options.drone, options.lamp, seed);
  }
  return {std::move(mission), {}};
}

}  // namespace

FlightPlan flight_plan_of(const Mission& mission) {
  FlightPlan plan{.camera = mission.camera, .drone = mission.drone, .plain_photos = mission.photos};
  Round& round = plan.cameras.emplace_back();
  for (std::size_t i = 0; i < mission.views.size(); ++i)
    round.legs.push_back({mission.camera_paths_m[i], true, mission.views[i].aim_m});
  round.way_home = {mission.camera_paths_m.back(), true, mission.views.back().aim_m};
  if (mission.lamp && !mission.lamp->legs.empty()) add_lamp(*mission.lamp, mission.target, mission.views.front(), plan);
  return plan;
}

MissionPlan plan_mission(const site::SiteModel& site, const Box& box, const MissionOptions& options,
                         const kernels::Backend& backend, std::uint64_t seed) {
  constexpr std::size_t kFewestSurfels = 4;
  constexpr std::size_t kStationsToTry = 4;
  const Target target = find_target(site, box);
  if (target.surface.size() < kFewestSurfels) {
    return refuse(site.bounds_m.exteriorDistance(box.center_m) > box.size_m.norm() / 2
                      ? "its box lies outside the map; give it in the first scan's frame, in metres"
                      : "its box holds no surface of the map; move or enlarge it");
  }
  Sightlines sightlines(site.solid, site.map.voxel_m, backend);
  if (options.start_m || site.stations_m.empty()) {
    return plan_from(options.start_m, site, target, sightlines, options, backend, seed);
  }
  std::vector<Vector3> stations_m = stations_by_promise(site, target, sightlines);
  stations_m.resize(std::min(stations_m.size(), kStationsToTry));
  std::string first_refusal;
  for (const Vector3& station_m : stations_m) {
    MissionPlan plan = plan_from(station_m, site, target, sightlines, options, backend, seed);
    if (plan.mission) return plan;
    if (first_refusal.empty()) first_refusal = plan.refusal;
  }
  return refuse(first_refusal);
}

}  // namespace vestige::plan
