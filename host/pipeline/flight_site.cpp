#include "host/pipeline/flight_site.h"

#include "host/io/map/map_file.h"
#include "host/io/map/vmap.h"
#include "host/io/mesh/mesh_file.h"
#include "host/io/pose/carmen.h"
#include "host/locate/locator_map.h"
#include "host/map/algebra.h"
#include "host/map/voxelize.h"
#include "host/pipeline/read_site.h"
#include "host/scan/downsample.h"

namespace vestige::pipeline {
namespace {

constexpr double kSurfelGapM = 0.1;

SiteSurface flat_surface(std::vector<Vector3> points_m, const kernels::Backend& backend) {
  const Vector3 origin_m = scan::middle_of(points_m);
  for (Vector3& point_m : points_m) point_m = {point_m.x() - origin_m.x(), point_m.y() - origin_m.y(), 0};
  return {origin_m, locate::outline_of(points_m, backend)};
}

SiteSurface surface_of_log(const Path& file, const kernels::Backend& backend, std::vector<std::string>& warnings) {
  std::vector<Vector3> points_m;
  for (const auto& [scan, pose] : io::read_carmen(file, warnings)) {
    for (const Vector3& end_m : scan.ends_m) points_m.push_back(pose * end_m);
  }
  if (points_m.empty()) fail(file, "has no beam that came back");
  return flat_surface(std::move(points_m), backend);
}

SiteSurface surface_of_clouds(const SiteSource& source, const kernels::Backend& backend,
                              std::vector<std::string>& warnings) {
  constexpr double kFlatM = 0.01;
  PlacedClouds clouds = read_placed_clouds(source, warnings);
  SiteSurface site{scan::middle_of(clouds.scans.front().points_m)};
  if (clouds.bounds_m.sizes().z() < kFlatM) {
    std::vector<Vector3> points_m;
    for (const scan::PlacedScan& scan : clouds.scans)
      points_m.insert(points_m.end(), scan.points_m.begin(), scan.points_m.end());
    site = flat_surface(std::move(points_m), backend);
  } else {
    clouds.move_by(-site.origin_m);
    site.surface = scan::surface_of_scans(clouds.scans, source.voxel_m.value_or(kSurfelGapM) / 2, backend);
  }
  site.files = std::move(clouds.files);
  return site;
}

}  // namespace

site::SiteModel read_flight_site(const SiteSource& source, const Bounds& flown_m, const kernels::Backend& backend,
                                 std::vector<std::string>& warnings) {
  constexpr double kScannerReachM = 30;
  constexpr double kMeshVoxelM = 0.09;  // The distance field's finest.
  const SiteKind kind = kind_of(source);
  const Path& first = source.files.front();
  const Bounds region_m = grown(flown_m, kScannerReachM);
  const auto refuse = [&] { fail(first, "has nothing near the plan; are both in the same frame?"); };
  if (kind == SiteKind::map) {
    const map::Tiles part = map::cropped(io::open_map(first, backend), region_m);
    if (map::totals_of(*part).occupied == 0) refuse();
    return model_of_map(part, first, backend);
  }
  const double voxel_m =
      kind == SiteKind::mesh ? std::max(source.voxel_m.value_or(0), kMeshVoxelM) : source.voxel_m.value_or(0.1);
  const VoxelIndex tile = round_tile_near(flown_m.center(), voxel_m);
  if (kind == SiteKind::clouds) {
    PlacedClouds clouds = read_placed_clouds(source, warnings);
    if (!clouds.bounds_m.intersects(region_m)) refuse();
    clouds.move_by(-corner_of(tile, voxel_m));
    return blaming(first, [&] { return placed_at(tile, site::model_from_scans(clouds.scans, voxel_m, backend)); });
  }
  Mesh mesh = io::read_mesh(first);
  // Clipping would lose the colours.
  if (!region_m.contains(scan::bounds_of(mesh.vertices_m))) mesh = map::clipped(mesh, region_m);
  if (mesh.triangles.empty()) refuse();
  site::SiteModel model = blaming(
      first, [&] { return site::model_about({}, relative_to(corner_of(tile, voxel_m), std::move(mesh)), voxel_m); });
  model.surface = site::surfels_of(model.shell, kSurfelGapM);
  return placed_at(tile, std::move(model));
}

SiteSurface read_site_surface(const SiteSource& source, const kernels::Backend& backend,
                              std::vector<std::string>& warnings) {
  constexpr double kLargestM2 = 5e5;
  if (source.files.size() == 1 && io::has_carmen_extension(source.files.front())) {
    SiteSurface site = surface_of_log(source.files.front(), backend, warnings);
    site.files = source.files;
    return site;
  }
  const SiteKind kind = kind_of(source);
  const Path& first = source.files.front();
  if (kind == SiteKind::clouds) return surface_of_clouds(source, backend, warnings);
  if (kind == SiteKind::map) {
    site::SiteModel model = model_of_map(io::open_map(first, backend), first, backend);
    return {origin_of(model), std::move(model.surface), source.files};
  }
  Mesh mesh = io::read_mesh(first);
  if (map::area_m2(mesh) > kLargestM2) fail(first, "has over 500,000 m2 of surface; check that it is in metres");
  const Vector3 origin_m = scan::middle_of(mesh.vertices_m);
  return {origin_m, site::surfels_of(relative_to(origin_m, std::move(mesh)), kSurfelGapM), source.files};
}

}  // namespace vestige::pipeline
