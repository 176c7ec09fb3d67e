#include "host/plan/view/view_planning.h"

#include <fmt/core.h>

#include <utility>

#include "host/geometry/cloud.h"
#include "host/map/voxelize.h"
#include "host/plan/path/flight_plan.h"
#include "host/plan/view/exact_rays.h"
#include "host/plan/view/plan_options.h"
#include "host/plan/view/planning_region.h"
#include "host/plan/view/start.h"

namespace vestige::plan {
namespace {

void move_by(const Vector3& shift_m, PlanOptions& options) {
  for (Vector3& start_m : options.starts_m) start_m += shift_m;
  options.vehicle.fence = moved_by(options.vehicle.fence, shift_m);
  if (options.vehicle.floor_m) *options.vehicle.floor_m += shift_m.z();
}

std::vector<kernels::Int3> voxels_of_target(const site::SiteModel& model, const Target& target) {
  std::vector<kernels::Int3> voxels;
  std::ranges::copy_if(model.solid, std::back_inserter(voxels), [&](const kernels::Int3& v) {
    return target.contains(map::center_of({v.x, v.y, v.z}, model.voxel_m()), model.voxel_m() * 0.87);
  });
  return voxels;
}

/// Returns why there is none.
std::string set_target(ViewPlanning& planning, PhotoTarget wanted) {
  constexpr std::size_t kFewestPoints = 4;
  constexpr std::size_t kJudgedPoints = 12'000;
  const PlanOptions& options = planning.options;
  wanted.box.center_m -= planning.model->origin_m();
  Target& target = planning.target = place_target(
      planning.model, wanted, options.views.in_2d ? std::optional(options.vehicle.fence.lowest_m) : std::nullopt);
  if (target.surface.size() < kFewestPoints) {
    return options.views.in_2d ? "the target has no surface at the camera's height"
                               : "the target's box holds no surface of the map; move or enlarge it";
  }
  if (target.deepened_m > 0)
    planning.result.warnings.push_back(fmt::format(
        "the box missed most of the surface near it, so it was deepened by {:.1f} m on both sides", target.deepened_m));
  target.surface = target.sample(kJudgedPoints);
  return "";
}

void hide_obstacles(ViewPlanning& planning, const ExplorationOptions& exploration) {
  const site::SiteModel& model = *planning.model;
  planning.known_solid = exploration.knows_site ? model.solid : voxels_of_target(model, planning.target);
  double& farthest_m = planning.options.views.max_distance_m;
  farthest_m = std::min(farthest_m, exploration.sensor.range_m);
  if (exploration.obstacles.triangles.empty()) return;
  geometry::check_mesh(exploration.obstacles);
  planning.model = site::with_mesh(
      model, map::clipped(geometry::relative_to(model.origin_m(), exploration.obstacles), planning.region_m));
}

}  // namespace

ViewPlanning::ViewPlanning(Site whole_site, PhotoTarget wanted, PlanOptions plan_options, const Job& job,
                           const ExplorationOptions* exploration)
    : site(std::move(whole_site)),
      options(std::move(plan_options)),
      context(job.context()),
      backend(job.backend()),
      seed(job.seed()) {
  constexpr double kMostNodes = 6e6;
  check_plan_options(wanted, options);
  if (exploration != nullptr) check_exploration(options, exploration->sensor);
  PlanningRegion region = region_about(wanted, site.geometry(), options,
                                       exploration != nullptr ? exploration->sensor.range_m : INFINITY, job);
  model = std::move(region.model);
  result = {.camera = options.views.camera,
            .simulated = exploration != nullptr,
            .voxel_m = model ? model->voxel_m() : site::kUsualVoxelM,
            .device = backend.kind};
  if (!model) {
    result.refusal = "the target lies outside the map; give it in the site's frame, in metres";
    return;
  }
  region_m = region.bounds_m.translated(-model->origin_m());
  move_by(-model->origin_m(), options);
  result.refusal = set_target(*this, std::move(wanted));
  if (!result.refusal.empty()) return;
  if (exploration != nullptr) hide_obstacles(*this, *exploration);
  result.assumes_free = site.kind() != SiteKind::mesh && !result.simulated && !keeps_to_measured_space();
  if (result.assumes_free && !options.assumes_free)
    result.warnings.emplace_back(
        "the site does not tell free space from unknown, so all that is empty is taken to be free; give a map with "
        "free space, or scans in their own frames, before a real flight");
  world = site::world_of(site.geometry(), model);
  sightlines.emplace(model->solid, model->voxel_m(), backend);
  airspace = airspace_of(model->solid, model->voxel_m(), region_m, options.vehicle,
                         {.most_nodes = kMostNodes,
                          .measured = keeps_to_measured_space() ? model->map.get() : nullptr,
                          .beam_gap_m = options.beam_gap_m,
                          .origin_m = model->origin_m()});
  result.refusal = settle_starts(*this);
}

bool ViewPlanning::keeps_to_measured_space() const {
  return model->knows_free_space && !options.assumes_free && !result.simulated;
}

Scene ViewPlanning::scene() {
  const auto is_measured = [this](const Vector3& at_m) {
    return model->map->at(map::voxel_at(at_m, result.voxel_m)).known();
  };
  return {airspace.value(), sightlines.value(), visibility_in(*world), backend,
          keeps_to_measured_space() ? PositionRule(is_measured) : nullptr};
}

FlightPlan ViewPlanning::flight_plan() const {
  // The flight's field may be finer, and must still take the same space for measured.
  const double cell_m = map::measured_cell_m(options.beam_gap_m, airspace.value().field().spacing_m);
  FlightPlan plan{
      .site = {.voxel_m = site.kind() == SiteKind::mesh ? result.voxel_m : site.geometry().voxel_m,
               .beam_gap_m = keeps_to_measured_space() ? std::optional(std::round(cell_m * 1e6) / 1e6) : std::nullopt},
      .camera = options.views.camera,
      .drone = drone_of(options.vehicle),
      .fence = options.vehicle.fence,
      .on_ground = options.vehicle.floor_m.has_value()};
  for (std::size_t i = 0; i < result.routes.size(); ++i) {
    std::vector<View> own;
    for (std::size_t view = 0; view < views.size(); ++view) {
      if (std::cmp_equal(result.views[view].vehicle, i)) own.push_back(views[view]);
    }
    plan.cameras.emplace_back(route_along(paths_m[i], own)).delay_s = result.routes[i].delay_s;
  }
  return plan.moved_by(model->origin_m());
}

}  // namespace vestige::plan
