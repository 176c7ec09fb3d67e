#include "host/locate/site_surface.h"

#include "host/base/file.h"
#include "host/geometry/cloud.h"
#include "host/locate/locator_map.h"
#include "host/map/voxelize.h"
#include "host/scan/downsample.h"
#include "host/site/geometry.h"

namespace vestige::locate {
namespace {

/// A ground robot's scanner stays at one height.
void cut_at_scanner(SiteSurface& site, double height_m) {
  constexpr double kHalfBandM = 0.08;
  const double z_m = height_m - site.origin_m.z();
  std::erase_if(site.surface, [&](const Surfel& surfel) {
    return std::abs(surfel.position_m.z() - z_m) > std::max(kHalfBandM, surfel.radius_m) ||
           std::abs(surfel.normal.z()) > 0.7;
  });
  if (site.surface.empty()) throw InputError("the site has no wall at `height_m`");
  site.origin_m.z() = height_m;
  for (Surfel& surfel : site.surface) {
    surfel.position_m.z() = surfel.normal.z() = 0;
    surfel.normal.normalize();
  }
}

SiteSurface whole_surface(const site::Geometry& site, const Job& job) {
  constexpr double kLargestM2 = 5e5;
  constexpr std::size_t kMostSurfels = 10'000'000;
  constexpr double kFlatM = 0.01;
  if (site.kind == SiteKind::clouds && site.bounds_m.sizes().z() < kFlatM) {
    std::vector<Vector3> points_m;
    for (const site::SiteScan& scan : site.scans) {
      const std::shared_ptr<const Cloud> cloud = site.read(scan);
      for (const Vector3& point_m : cloud->points_m) points_m.push_back(scan.world_from_scan * point_m);
    }
    const Vector3 origin_m = scan::middle_of(points_m);
    for (Vector3& point_m : points_m) point_m = {point_m.x() - origin_m.x(), point_m.y() - origin_m.y(), 0};
    return {origin_m, outline_of(points_m, job.backend())};
  }
  if (site.kind != SiteKind::mesh) {
    const site::Model model = site::whole_model(site, kMostSurfels, job);
    return {model->origin_m(), model->surface};
  }
  blaming(site.name, [&] {
    if (map::area_m2(site.mesh) > kLargestM2)
      throw InputError("the mesh has over 500,000 m2 of surface; check that it is in metres");
  });
  const Vector3 origin_m = scan::middle_of(site.mesh.vertices_m);
  return {origin_m, site::surfels_of(geometry::relative_to(origin_m, site.mesh), kMeshSurfelGapM)};
}

}  // namespace

bool SiteSurface::is_flat() const {
  return std::ranges::all_of(surface, [](const Surfel& surfel) { return surfel.position_m.z() == 0; });
}

SiteSurface surface_of(const Site& site, std::optional<double> height_m, const Job& job) {
  SiteSurface surface = whole_surface(site.geometry(), job);
  if (height_m && !surface.is_flat()) cut_at_scanner(surface, *height_m);
  return surface;
}

}  // namespace vestige::locate
