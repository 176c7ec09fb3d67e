#include "vestige/site.h"

#include "host/base/file.h"
#include "host/base/require.h"
#include "host/geometry/cloud.h"
#include "host/map/integrate.h"
#include "host/scan/downsample.h"
#include "host/scan/viewpoint.h"
#include "host/site/geometry.h"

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

void set_scanned(SiteModel model, Geometry& site) {
  site.bounds_m = model.bounds_m.translated(model.origin_m());
  site.scanned = std::make_shared<const SiteModel>(std::move(model));
}

/// Takes scans one at a time, and keeps only their voxels and their downsampled points.
class ScanAccumulator {
 public:
  ScanAccumulator(const SiteOptions& options, const kernels::Backend& backend)
      : finds_free_space_(options.finds_free_space),
        backend_(backend),
        carver_(backend.carver()),
        voxels_{options.voxel_m.value_or(kUsualVoxelM)} {}

  void add(const Cloud& cloud, const Pose& world_from_scan) {
    constexpr int kLongestBeamVoxels = 500;  // It bounds the memory that stray far returns can take.
    constexpr double kSmallestRoomM = 1.5;   // Anything smaller is an object that lies round its origin.
    const double voxel_m = voxels_.voxel_m;
    if (scans_.empty()) origin_tile_ = round_tile_near(world_from_scan * scan::middle_of(cloud.points_m), voxel_m);
    const Pose local_from_scan = Eigen::Translation3d(-corner_of(origin_tile_, voxel_m)) * world_from_scan;
    Measurement beams{.points_m = cloud.points_m};
    for (Vector3& point_m : beams.points_m) point_m = local_from_scan * point_m;
    std::optional<Vector3> scanner_m;
    if (scan::spread_of(cloud.points_m, Vector3::Zero()) >= kSmallestRoomM &&
        scan::origin_of_scan(cloud.points_m, world_from_scan) == scan::ScanOrigin::at_scanner)
      scanner_m = stations_m_.emplace_back(local_from_scan.translation());
    if (finds_free_space_) beams.sensor_m = scanner_m;
    map::integrate(map::bin_measurement(beams, voxel_m, {}, kLongestBeamVoxels), *carver_, voxels_);
    scans_.push_back({scan::downsample(beams.points_m, voxel_m / 2).points_m, scanner_m});
    keep_if_flat(beams.points_m);
  }

  [[nodiscard]] bool is_empty() const { return scans_.empty(); }

  void finish(Geometry& site) && {
    std::vector<Surfel> surface = scan::surface_of_scans(scans_, voxels_.voxel_m / 2, backend_);
    SiteModel model = model_from_surfels(std::move(voxels_), std::move(surface), std::move(stations_m_));
    model.origin_tile = origin_tile_;
    for (Vector3& point_m : flat_points_m_) point_m += model.origin_m();
    site.flat_points_m = std::move(flat_points_m_);
    set_scanned(std::move(model), site);
  }

 private:
  void keep_if_flat(const std::vector<Vector3>& points_m) {
    constexpr double kFlatM = 0.01;
    if (bounds_m_.extend(scan::bounds_of(points_m)).sizes().z() < kFlatM)
      flat_points_m_.insert(flat_points_m_.end(), points_m.begin(), points_m.end());
    else
      flat_points_m_ = std::vector<Vector3>();
  }

  bool finds_free_space_;
  const kernels::Backend& backend_;
  std::unique_ptr<kernels::Carver> carver_;
  VoxelMap voxels_;
  VoxelIndex origin_tile_{};
  std::vector<scan::PlacedScan> scans_;
  std::vector<Vector3> stations_m_, flat_points_m_;
  Bounds bounds_m_;
};

}  // namespace

Site site_of_mesh(Mesh mesh, const SiteOptions& options, std::string name) {
  const auto site = make_geometry(SiteKind::mesh, options, std::move(name));
  blaming(site->name, [&] {
    geometry::check_mesh(mesh);
    require(!mesh.triangles.empty(), "the mesh has no triangle");
  });
  site->bounds_m = scan::bounds_of(mesh.vertices_m);
  site->mesh = std::move(mesh);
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
  ScanAccumulator accumulator(options, job.backend());
  for (std::size_t i = 0; i < clouds.size(); ++i) {
    job.progress(static_cast<double>(i), static_cast<double>(clouds.size()));
    const std::optional<Pose>& pose = poses[i];
    if (!pose) continue;
    const std::shared_ptr<const Cloud> cloud = clouds.read(i);
    blaming(clouds.name(i), [&] {
      geometry::check_pose(*pose);
      if (!cloud->points_m.empty()) accumulator.add(*cloud, *pose);
    });
  }
  require(!accumulator.is_empty(), "none of the clouds has both a pose and points");
  blaming(site->name, [&] { std::move(accumulator).finish(*site); });
  if (clouds.size() > 1 &&
      std::ranges::all_of(poses, [](const auto& pose) { return pose && pose->isApprox(Pose::Identity()); }))
    site->warnings.emplace_back(
        "the clouds have no poses, so they are taken to be in one frame; otherwise give `poses`");
  return site;
}

Site site_of_model(SiteModel model, const SiteOptions& options, std::string name) {
  const auto site = make_geometry(SiteKind::clouds, options, std::move(name));
  set_scanned(std::move(model), *site);
  return Site(site);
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
  const site::Model model = site::whole_model(*geometry_, job);
  return map::load_whole(*site::tiles_of(*model));
}

}  // namespace vestige
