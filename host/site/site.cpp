#include "vestige/site.h"

#include "host/base/file.h"
#include "host/base/require.h"
#include "host/geometry/cloud.h"
#include "host/scan/downsample.h"
#include "host/scan/viewpoint.h"
#include "host/site/mesh_frame.h"
#include "host/site/scan_model.h"

namespace vestige {
namespace site {
namespace {

std::shared_ptr<Geometry> make_geometry(SiteKind kind, const SiteOptions& options, std::string name) {
  if (options.voxel_m) require_within(*options.voxel_m, 0.002, 10, "`voxel_m`");
  auto site = std::make_shared<Geometry>();
  site->kind = kind;
  site->name = std::move(name);
  site->voxel_m = options.voxel_m;
  return site;
}

SiteScan scan_of(std::size_t index, const Cloud& cloud, const Pose& world_from_scan) {
  constexpr double kSmallestRoomM = 1.5;  // Anything smaller is an object that lies round its origin.
  SiteScan scan{index, world_from_scan};
  for (const Vector3& point_m : cloud.points_m) scan.bounds_m.extend(world_from_scan * point_m);
  scan.has_scanner = scan::spread_of(cloud.points_m, Vector3::Zero()) >= kSmallestRoomM &&
                     scan::origin_of_scan(cloud.points_m, world_from_scan) == scan::ScanOrigin::at_scanner;
  return scan;
}

}  // namespace

Site site_of_mesh(Mesh mesh, const SiteOptions& options, std::string name) {
  const auto site = make_geometry(SiteKind::mesh, options, std::move(name));
  blaming(site->name, [&] {
    geometry::check_mesh(mesh);
    require(!mesh.triangles.empty(), "the mesh has no triangle");
  });
  site->mesh = in_site_frame(std::move(mesh), options.mesh);
  site->mesh_options = options.mesh;
  site->bounds_m = scan::bounds_of(site->mesh.vertices_m);
  site->warnings = doubts_about_frame(site->mesh, options.mesh);
  return Site(site);
}

Site site_of_tiles(map::Tiles tiles, std::string name, std::optional<Context> decoder) {
  const auto site = make_geometry(SiteKind::map, {}, std::move(name));
  const double voxel_m = tiles->header.voxel_m;
  for (const auto& [tile, blocks] : tiles->blocks)
    site->bounds_m.extend(corner_of(tile, voxel_m)).extend(corner_of({tile[0] + 1, tile[1] + 1, tile[2] + 1}, voxel_m));
  site->decoder = std::move(decoder);
  site->tiles = std::move(tiles);
  return Site(site);
}

std::shared_ptr<Geometry> geometry_of_scans(const CloudSource& clouds, const std::vector<std::optional<Pose>>& poses,
                                            const SiteOptions& options, const Job& job) {
  require(clouds.size() > 0 && poses.size() == clouds.size(), "a site needs clouds, and an entry in `poses` for each");
  const auto site = make_geometry(SiteKind::clouds, options, clouds.name(0));
  site->clouds = clouds.kept();
  for (std::size_t i = 0; i < clouds.size(); ++i) {
    job.progress(static_cast<double>(i), static_cast<double>(clouds.size()));
    const std::optional<Pose>& pose = poses[i];
    if (!pose) continue;
    const std::shared_ptr<const Cloud> cloud = clouds.read(i);
    blaming(clouds.name(i), [&] { geometry::check_pose(*pose); });
    if (cloud->points_m.empty()) continue;
    if (site->scans.empty()) site->middle_m = *pose * scan::middle_of(cloud->points_m);
    SiteScan& scan = site->scans.emplace_back(scan_of(i, *cloud, *pose));
    site->bounds_m.extend(scan.bounds_m);
    if (scan.has_scanner) scan.bounds_m.extend(pose->translation());
  }
  require(!site->scans.empty(), "none of the clouds has both a pose and points");
  if (clouds.size() > 1 &&
      std::ranges::all_of(poses, [](const auto& pose) { return pose && pose->isApprox(Pose::Identity()); }))
    site->warnings.emplace_back(
        "the clouds have no poses, so they are taken to be in one frame; otherwise give `poses`");
  return site;
}

}  // namespace site

Site Site::from_scans(const CloudSource& clouds, const std::vector<std::optional<Pose>>& poses,
                      const SiteOptions& options, const Context& context) {
  return Site(site::geometry_of_scans(clouds, poses, options, Job(context)));
}

Site Site::from_mesh(Mesh mesh, const SiteOptions& options) { return site::site_of_mesh(std::move(mesh), options, {}); }

Site Site::from_map(VoxelMap map) {
  struct Held {
    VoxelMap voxels;
    map::Tiles tiles;
  };
  map::check_voxel_size(map.voxel_m);
  const auto held = std::make_shared<Held>(Held{std::move(map)});
  held->tiles = map::tiles_of(held->voxels);
  return site::site_of_tiles(map::Tiles(held, held->tiles.get()), {}, std::nullopt);
}

SiteKind Site::kind() const { return geometry_->kind; }
const std::vector<std::string>& Site::warnings() const { return geometry_->warnings; }

VoxelMap Site::map(const Context& context) const {
  const Job job(context);
  if (kind() == SiteKind::map) return map::load_whole(*geometry_->tiles);
  if (kind() == SiteKind::mesh) return map::load_whole(*site::tiles_of(*site::whole_model(*geometry_, 0, job)));
  VoxelMap voxels{geometry_->voxel_m.value_or(site::kUsualVoxelM)};
  map::Integrator integrator(job.backend());
  site::for_each_measurement(*geometry_, job,
                             [&](const map::BinnedMeasurement& scan) { integrator.add_to(voxels, scan); });
  return voxels;
}

}  // namespace vestige
