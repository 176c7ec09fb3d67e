#include "host/site/scan_model.h"

#include "host/base/file.h"
#include "host/map/voxelize.h"
#include "host/scan/downsample.h"

namespace vestige::site {
namespace {

/// The centroid of each cell's points, of those that are wanted. The cloud is never copied.
template <class Test>
std::vector<Vector3> centroids_of(const Cloud& cloud, const Pose& pose, double cell_m, Test is_wanted) {
  scan::Centroids centroids(cell_m);
  for (const Vector3& in_scan_m : cloud.points_m) {
    if (const Vector3 point_m = pose * in_scan_m; is_wanted(point_m)) centroids.add(point_m);
  }
  return std::move(centroids).finish();
}

bool crosses(const Bounds& box_m, const Vector3& from_m, const Vector3& to_m) {
  const Eigen::Array3d per_m = (to_m - from_m).array().inverse();
  const Eigen::Array3d to_low = (box_m.min() - from_m).array() * per_m;
  const Eigen::Array3d to_high = (box_m.max() - from_m).array() * per_m;
  return !(std::max(to_low.min(to_high).maxCoeff(), 0.0) > std::min(to_low.max(to_high).minCoeff(), 1.0));
}

map::BinnedMeasurement binned(const Measurement& beams, double voxel_m, const Job& job) {
  constexpr int kLongestBeamVoxels = 500;  // It bounds the memory that stray far returns can take.
  return map::Binner(job.backend()).bin(beams, {.voxel_m = voxel_m, .longest_ray_voxels = kLongestBeamVoxels});
}

/// Scans that are downsampled further whenever they outgrow their number of points.
class FarSurface {
 public:
  FarSurface(double spacing_m, std::size_t most_points) : spacing_m_(spacing_m), most_points_(most_points) {}

  void add(const std::vector<Vector3>& points_m, const std::optional<Vector3>& scanner_m) {
    constexpr std::size_t kScansOverAPlace = 2;
    if (points_m.empty()) return;
    scans_.push_back({scan::downsample(points_m, spacing_m_).points_m, scanner_m});
    while (count() > kScansOverAPlace * most_points_ + 8 * scans_.size()) {
      spacing_m_ *= 2;
      for (scan::PlacedScan& scan : scans_) scan.points_m = scan::downsample(scan.points_m, spacing_m_).points_m;
    }
  }

  [[nodiscard]] std::vector<Surfel> surfels(const kernels::Backend& backend) const {
    return scans_.empty() ? std::vector<Surfel>() : scan::surface_of_scans(scans_, spacing_m_, backend);
  }

 private:
  [[nodiscard]] std::size_t count() const {
    std::size_t sum = 0;
    for (const scan::PlacedScan& scan : scans_) sum += scan.points_m.size();
    return sum;
  }

  double spacing_m_;
  std::size_t most_points_;
  std::vector<scan::PlacedScan> scans_;
};

}  // namespace

Model model_of_scans(const Geometry& site, const Bounds& region_m, const Bounds& seen_m, std::size_t most_far_surfels,
                     const Job& job) {
  const double voxel_m = site.voxel_m.value_or(kUsualVoxelM);
  const Vector3 middle_m = region_m.isEmpty() ? site.middle_m : Vector3(region_m.center());
  const VoxelIndex tile = blaming(site.name, [&] { return round_tile_near(middle_m, voxel_m); });
  const Vector3 origin_m = corner_of(tile, voxel_m);
  const Bounds near_m = region_m.isEmpty() ? Bounds() : region_m.translated(-origin_m);
  const Bounds far_m = seen_m.translated(-origin_m);

  VoxelMap voxels{voxel_m};
  std::vector<scan::PlacedScan> near;
  FarSurface far(voxel_m / 2, most_far_surfels);
  std::vector<Vector3> stations_m;
  for (const SiteScan& scan : site.scans) {
    job.progress(static_cast<double>(&scan - site.scans.data()), static_cast<double>(site.scans.size()));
    const Pose pose = Eigen::Translation3d(-origin_m) * scan.world_from_scan;
    Measurement beams;
    if (scan.has_scanner) beams.sensor_m = stations_m.emplace_back(pose.translation());
    if (!scan.bounds_m.intersects(seen_m)) continue;
    const bool carves = !near_m.isEmpty() && scan.bounds_m.intersects(region_m);
    beams.points_m = centroids_of(*site.read(scan), pose, voxel_m / 2, [&](const Vector3& point_m) {
      return far_m.contains(point_m) || (carves && scan.has_scanner && crosses(near_m, pose.translation(), point_m));
    });
    if (carves) map::Integrator(job.backend()).add_to(voxels, binned(beams, voxel_m, job), near_m);
    std::erase_if(beams.points_m, [&](const Vector3& point_m) { return !far_m.contains(point_m); });
    const auto outside =
        std::ranges::stable_partition(beams.points_m, [&](const Vector3& point_m) { return near_m.contains(point_m); });
    far.add({outside.begin(), outside.end()}, beams.sensor_m);
    near.push_back({{beams.points_m.begin(), outside.begin()}, beams.sensor_m});
  }
  std::erase_if(near, [](const scan::PlacedScan& scan) { return scan.points_m.empty(); });
  SiteModel model = model_from_surfels(
      std::move(voxels),
      near.empty() ? std::vector<Surfel>() : scan::surface_of_scans(near, voxel_m / 2, job.backend()),
      std::move(stations_m), job.backend());
  model.origin_tile = tile;
  const std::vector<Surfel> far_surfels = far.surfels(job.backend());
  model.surface.insert(model.surface.end(), far_surfels.begin(), far_surfels.end());
  if (!near_m.isEmpty()) map::append(model.shell, scan::mesh_of_surfels(far_surfels));
  return model.surface.empty() ? nullptr : std::make_shared<const SiteModel>(std::move(model));
}

void for_each_measurement(const Geometry& site, const Job& job,
                          const std::function<void(const map::BinnedMeasurement&)>& use) {
  const double voxel_m = site.voxel_m.value_or(kUsualVoxelM);
  for (const SiteScan& scan : site.scans) {
    job.progress(static_cast<double>(&scan - site.scans.data()), static_cast<double>(site.scans.size()));
    Measurement beams;
    if (scan.has_scanner) beams.sensor_m = scan.world_from_scan.translation();
    beams.points_m =
        centroids_of(*site.read(scan), scan.world_from_scan, voxel_m / 2, [](const Vector3&) { return true; });
    use(blaming(site.clouds.value().name(scan.index), [&] { return binned(beams, voxel_m, job); }));
  }
}

}  // namespace vestige::site
