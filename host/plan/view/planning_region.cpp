#include "host/plan/view/planning_region.h"

#include "host/io/map/map_file.h"
#include "host/io/map/vmap.h"
#include "host/io/mesh/mesh_file.h"
#include "host/map/algebra.h"
#include "host/map/voxelize.h"
#include "host/pipeline/read_site.h"
#include "host/plan/path/viewing.h"
#include "host/plan/view/target.h"
#include "host/scan/downsample.h"

namespace vestige::pipeline {
namespace {

constexpr double kNearTargetM = 0.5;

/// Empty if the target lies outside the site.
Bounds target_bounds(const PhotoTarget& target, const Bounds& site_m) {
  const Bounds box_m = plan::extent_of(target.box);
  if (target.kind == TargetKind::surface) return box_m.intersection(grown(site_m, kNearTargetM));
  return !site_m.isEmpty() && site_m.exteriorDistance(box_m) <= 5 + box_m.diagonal().norm() ? box_m : Bounds();
}

/// Room for every good view, and for a detour on the way from each start.
Bounds region_for(const Bounds& target_m, const Bounds& site_m, const ViewPlanOptions& options) {
  constexpr double kFarthestStartM = 500;
  const VehicleOptions& vehicle = options.vehicle;
  const double border_m = vehicle.radius_m + vehicle.margin_m + 2;
  const double sensed_m = options.explores || !options.obstacles.empty() ? options.sensor.range_m : INFINITY;
  Bounds region_m =
      grown(target_m, std::max(std::min(plan::useful_distance_m(options.views, target_m.diagonal().norm()), sensed_m),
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

/// Fine enough for the target's own shadows, and coarse enough for the region. It has two digits.
double voxel_for(const Bounds& target_m, const Bounds& region_m, double area_m2, bool is_sensed) {
  const double voxel_m = std::max({std::clamp(target_m.diagonal().norm() / 160, 0.005, 0.2), std::sqrt(area_m2 / 1e6),
                                   is_sensed ? region_m.diagonal().norm() / 1000 : 0});
  const double units_per_m = std::pow(10, 1 - std::floor(std::log10(voxel_m)));
  return std::ceil(voxel_m * units_per_m) / units_per_m;
}

PlanSite site_of_map(const Path& file, const ViewPlanOptions& options, const kernels::Backend& backend) {
  if (options.voxel_m) fail(file, "has its own size of voxel; leave out `voxel_m`");
  const map::Tiles whole = io::open_map(file, backend);
  const double voxel_m = whole->header.voxel_m;
  Bounds tiles_m;
  for (const auto& [tile, blocks] : whole->blocks)
    tiles_m.extend(corner_of(tile, voxel_m)).extend(corner_of({tile[0] + 1, tile[1] + 1, tile[2] + 1}, voxel_m));
  const Bounds near_m = target_bounds(options.target, tiles_m);
  if (near_m.isEmpty()) return {};
  const map::Tiles part = map::cropped(whole, region_for(near_m, tiles_m, options));
  if (map::totals_of(*part).occupied == 0) return {};
  return {model_of_map(part, file, backend)};
}

PlanSite site_of_clouds(const ViewPlanOptions& options, const kernels::Backend& backend,
                        std::vector<std::string>& warnings) {
  const double voxel_m = options.voxel_m.value_or(0.1);
  const VoxelIndex tile = round_tile_near(options.target.box.center_m, voxel_m);
  PlacedClouds clouds = read_placed_clouds({options.site, options.poses}, warnings);
  PlanSite site{.files = clouds.files};
  if (target_bounds(options.target, clouds.bounds_m).isEmpty()) return site;
  clouds.move_by(-corner_of(tile, voxel_m));
  site.model = blaming(options.site.front(),
                       [&] { return placed_at(tile, site::model_from_scans(clouds.scans, voxel_m, backend)); });
  return site;
}

}  // namespace

PlanSite plan_site_of(const Mesh& site, const Mesh& surprises, const ViewPlanOptions& options) {
  const Bounds site_m = scan::bounds_of(site.vertices_m);
  Bounds target_m = target_bounds(options.target, site_m);
  if (target_m.isEmpty()) return {};
  const Bounds focus_m = grown(target_m, kNearTargetM);
  if (const Bounds filled_m = scan::bounds_of(map::clipped(site, focus_m).vertices_m);
      options.target.kind == TargetKind::surface && filled_m.intersects(target_m))
    target_m.clamp(filled_m);
  const Bounds region_m = region_for(target_m, site_m, options);
  Mesh part = map::clipped(site, region_m);
  const bool is_sensed = options.explores || !surprises.triangles.empty();
  const double voxel_m = options.voxel_m.value_or(voxel_for(target_m, region_m, map::area_m2(part), is_sensed));
  const VoxelIndex tile = round_tile_near(target_m.center(), voxel_m);
  const Vector3 origin_m = corner_of(tile, voxel_m);
  const Bounds sampled_m = options.target.kind == TargetKind::box ? Bounds() : focus_m.translated(-origin_m);
  return {placed_at(tile, site::model_about(sampled_m, relative_to(origin_m, std::move(part)), voxel_m)),
          region_m.translated(-origin_m), relative_to(origin_m, map::clipped(surprises, region_m)), true};
}

PlanSite read_plan_site(const ViewPlanOptions& options, const kernels::Backend& backend,
                        std::vector<std::string>& warnings) {
  const SiteKind kind = kind_of({options.site, options.poses});
  const Path& first = options.site.front();
  const Mesh surprises = options.obstacles.empty() ? Mesh{} : io::read_mesh(options.obstacles);
  PlanSite site;
  if (kind == SiteKind::mesh) {
    const Mesh mesh = io::read_mesh(first);
    site = plan_site_of(mesh, surprises, options);
  } else {
    site = kind == SiteKind::map ? site_of_map(first, options, backend) : site_of_clouds(options, backend, warnings);
    const Vector3 origin_m = origin_of(site.model);
    const Bounds site_m = site.model.bounds_m.translated(origin_m);
    const Bounds target_m = site.model.solid.empty() ? Bounds() : target_bounds(options.target, site_m);
    if (!target_m.isEmpty()) site.region_m = region_for(target_m, site_m, options).translated(-origin_m);
    site.surprises = relative_to(origin_m, surprises);
  }
  site.files.insert(site.files.end(), {first, options.obstacles});
  return site;
}

}  // namespace vestige::pipeline
