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
#include "kernels/runtime/alongside.h"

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
  planning.added = target.shape;
  return "";
}

/// Sparse beams riddle open air with gaps, where shadows take little of it. The usual gap grows until that ends.
double beam_gap_for(ViewPlanning& planning) {
  constexpr double kNearM = 6;
  const PlanOptions& options = planning.options;
  if (!options.widens_beam_gap || options.beam_gap_m != map::kUsualBeamGapM || options.assumes_free ||
      planning.site.kind() == SiteKind::mesh)
    return options.beam_gap_m;
  const Bounds near_m = geometry::grown(extent_of(planning.target.surface), kNearM).intersection(planning.region_m);
  const double gap_m = map::beam_gap_suited_to(*planning.model->map, near_m, planning.drone().planned_clearance_m());
  if (gap_m > options.beam_gap_m && !planning.result.simulated)
    planning.result.warnings.push_back(fmt::format(
        "the site is measured so sparsely that gaps of up to {:.1f} m between its beams count as free; a smaller thing "
        "may hide there. Give `beam_gap_m` to choose the size yourself",
        gap_m));
  return gap_m;
}

void hide_obstacles(ViewPlanning& planning, const ExplorationOptions& exploration) {
  const site::SiteModel& model = *planning.model;
  planning.known_solid = exploration.knows_site ? model.solid : voxels_of_target(model, planning.target);
  double& farthest_m = planning.options.views.max_distance_m;
  farthest_m = std::min(farthest_m, exploration.sensor.range_m);
  if (exploration.obstacles.triangles.empty()) return;
  geometry::check_mesh(exploration.obstacles);
  const Mesh hidden = map::clipped(geometry::relative_to(model.origin_m(), exploration.obstacles), planning.region_m);
  map::append(planning.added, hidden);
  planning.model = site::with_mesh(model, hidden);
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
  result.assumes_free = site.kind() != SiteKind::mesh && options.assumes_free;
  unseen = site::unseen_space_of(site.geometry(), *model, region.with_ground_m.translated(-model->origin_m()),
                                 beam_gap_for(*this));
  if (forbidden_space() != nullptr && !model->knows_free_space) {
    result.refusal =
        "the site does not tell free space from unseen near the target; give a map with free space, or scans in their "
        "own frames, or give `assumes_free` if you know that all which looks empty is";
    return;
  }
  kernels::Background making_world([&] { world = site::world_of(site.geometry(), model); });
  sightlines.emplace(model->solid, model->voxel_m(), backend);
  airspace = airspace_of(
      model->obstacles(), model->voxel_m(), region_m, options.vehicle,
      {.most_nodes = kMostNodes, .unseen = forbidden_space(), .backend = &backend, .resident = model->resident_solid});
  const double bottom_m = site.kind() == SiteKind::mesh ? site.geometry().bounds_m.min().z() - model->origin_m().z()
                                                        : model->bounds_m.min().z();
  pads.emplace(*model, forbidden_space(), options.vehicle,
               forbidden_space() == nullptr ? std::optional(bottom_m) : std::nullopt);
  making_world.wait();
  result.refusal = settle_starts(*this);
}

const map::UnseenSpace* ViewPlanning::forbidden_space() const {
  return unseen && !options.assumes_free && !result.simulated ? &*unseen : nullptr;
}

Drone ViewPlanning::drone() const { return drone_of(options.vehicle); }

Scene ViewPlanning::scene() {
  return {airspace.value(), sightlines.value(), visibility_in(*world), backend, forbidden_space()};
}

Route ViewPlanning::from_pad(Route route, const Start& start) const {
  route.ground_m = options.vehicle.floor_m ? options.vehicle.floor_m : start.ground_m;
  route.takes_off = route.ground_m.has_value();
  return route;
}

}  // namespace vestige::plan
