#include "host/plan/view/planning_region.h"

#include "host/geometry/cloud.h"
#include "host/geometry/keep_out.h"
#include "host/map/voxelize.h"
#include "host/plan/path/viewing.h"
#include "host/plan/view/target.h"
#include "host/scan/downsample.h"

namespace vestige::plan {
namespace {

using geometry::grown;

constexpr double kNearTargetM = 0.5;

/// Empty if the target lies outside the site.
Bounds target_bounds(const PhotoTarget& target, const Bounds& site_m) {
  const Bounds box_m = extent_of(target.box);
  if (target.kind == TargetKind::surface) return box_m.intersection(grown(site_m, kNearTargetM));
  return !site_m.isEmpty() && site_m.exteriorDistance(box_m) <= 5 + box_m.diagonal().norm() ? box_m : Bounds();
}

/// Room for every good view, and for a detour on the way from each start.
Bounds region_for(const Bounds& target_m, const Bounds& site_m, const PlanOptions& options, double sensed_m) {
  constexpr double kFarthestStartM = 500;
  const VehicleOptions& vehicle = options.vehicle;
  double border_m = vehicle.radius_m + vehicle.margin_m + 2;
  double extra_m = 0;
  for (const KeepOut& zone : vehicle.fence.keep_outs)
    extra_m = std::max(extra_m, geometry::extra_margin_m(zone, vehicle.margin_m));
  border_m += extra_m;
  Bounds region_m =
      grown(target_m, std::max(std::min(useful_distance_m(options.views, target_m.diagonal().norm()), sensed_m),
                               options.least_reach_m) +
                          border_m);
  for (const Vector3& start_m : options.starts_m) {
    const double away_m = target_m.exteriorDistance(start_m);
    if (away_m > kFarthestStartM)
      throw InputError("a `starts_m` is over 500 m from the target; give it in the site's frame");
    region_m.extend(grown(Bounds(start_m), border_m + away_m / 2));
  }
  // What lies outside is not read, so the region must hold the height that the vehicle is bound to.
  const double height_m = std::clamp(target_m.center().z(), vehicle.fence.lowest_m, vehicle.fence.highest_m);
  if (std::abs(height_m - target_m.center().z()) > kFarthestStartM)
    throw InputError("`fence` is over 500 m from the target; it is a z in the site's frame");
  region_m.extend(grown(Bounds(Vector3(target_m.center().x(), target_m.center().y(), height_m)), border_m));
  if (vehicle.floor_m) region_m.min().z() = std::min(region_m.min().z(), *vehicle.floor_m);
  // Nothing flies under a site. But one that is a mere object has no floor to say where that begins.
  double bottom_m = std::min(site_m.min().z(), target_m.min().z());
  if (std::isfinite(vehicle.fence.lowest_m)) bottom_m = std::min(bottom_m, vehicle.fence.lowest_m - border_m);
  region_m.min().z() = std::max(region_m.min().z(), bottom_m - 1e-6);
  if (vehicle.fence.outline_m.empty()) return region_m;
  Bounds fenced_m = target_m;
  for (const Vector2& corner_m : vehicle.fence.outline_m) {
    for (const double z_m : {region_m.min().z(), region_m.max().z()})
      fenced_m.extend(Vector3(corner_m.x(), corner_m.y(), z_m));
  }
  return region_m.intersection(grown(fenced_m, 2 * border_m));
}

/// Take-offs start at the ground, however far below the target that is.
Bounds down_to_ground(Bounds region_m, const Bounds& site_m) {
  constexpr double kDeepestM = 100;
  region_m.min().z() = std::clamp(site_m.min().z() - 1e-6, region_m.min().z() - kDeepestM, region_m.min().z());
  return region_m;
}

/// Fine enough for the target's own shadows, and coarse enough for the region. It has two digits.
double voxel_for(const Bounds& target_m, const Bounds& region_m, double area_m2, bool is_sensed) {
  const double voxel_m = std::max({std::clamp(target_m.diagonal().norm() / 160, 0.005, 0.2), std::sqrt(area_m2 / 1e6),
                                   is_sensed ? region_m.diagonal().norm() / 1000 : 0});
  const double units_per_m = std::pow(10, 1 - std::floor(std::log10(voxel_m)));
  return std::ceil(voxel_m * units_per_m) / units_per_m;
}

PlanningRegion region_in_mesh(const PhotoTarget& target, Bounds target_m, const site::Geometry& site,
                              const PlanOptions& options, double sensed_m, const Job& job) {
  const Bounds focus_m = grown(target_m, kNearTargetM);
  if (const Bounds filled_m = scan::bounds_of(map::clipped(site.mesh, focus_m).vertices_m);
      target.kind == TargetKind::surface && filled_m.intersects(target_m))
    target_m.clamp(filled_m);
  const Bounds region_m = region_for(target_m, site.bounds_m, options, sensed_m);
  const double voxel_m = site.voxel_m
                             ? *site.voxel_m
                             : voxel_for(target_m, region_m,
                                         map::area_m2(map::clipped(site.mesh, down_to_ground(region_m, site.bounds_m))),
                                         std::isfinite(sensed_m));
  const site::ModelDetail detail{voxel_m, target_m.center(), target.kind == TargetKind::box ? Bounds() : focus_m,
                                 options.starts_m};
  const Bounds with_ground_m = down_to_ground(region_m, site.bounds_m);
  return {site::model_within(site, with_ground_m, detail, job), region_m, with_ground_m};
}

}  // namespace

std::pair<Bounds, double> unknown_region_about(const Box& box, const PlanOptions& options, double sensed_m) {
  const Bounds target_m = extent_of(box);
  const double border_m = options.vehicle.radius_m + options.vehicle.margin_m + 2;
  Bounds region_m = region_for(target_m, grown(Bounds(options.starts_m.front()), border_m), options, sensed_m);
  const double voxel_m = voxel_for(target_m, region_m, 0, true);
  const Fence& fence = options.vehicle.fence;
  region_m.max().z() = std::min(region_m.max().z(), std::max(fence.highest_m + border_m, target_m.max().z()));
  return {region_m, std::max(voxel_m, 0.02)};
}

PlanningRegion region_about(const PhotoTarget& target, const site::Geometry& site, const PlanOptions& options,
                            double sensed_m, const Job& job) {
  const Bounds near_m = target_bounds(target, site.bounds_m);
  if (near_m.isEmpty()) return {};
  if (site.kind == SiteKind::mesh) return region_in_mesh(target, near_m, site, options, sensed_m, job);
  const Bounds read_m = down_to_ground(region_for(near_m, site.bounds_m, options, sensed_m), site.bounds_m);
  site::Model model = site::model_within(site, read_m, {}, job);
  if (!model) return {};
  // A map's tiles reach far beyond its surface.
  const Bounds surface_m = model->bounds_m.translated(model->origin_m());
  const Bounds target_m = target_bounds(target, surface_m);
  if (target_m.isEmpty()) return {};
  const Bounds region_m = region_for(target_m, surface_m, options, sensed_m).intersection(read_m);
  return {std::move(model), region_m, down_to_ground(region_m, surface_m)};
}

}  // namespace vestige::plan
