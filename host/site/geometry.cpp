#include "host/site/geometry.h"

#include <malloc.h>

#include "host/base/file.h"
#include "host/geometry/cloud.h"
#include "host/map/algebra.h"
#include "host/map/voxelize.h"
#include "host/scan/downsample.h"
#include "host/site/scan_model.h"
#include "host/site/solids.h"
#include "kernels/runtime/alongside.h"

namespace vestige::site {
namespace {

// Discs overlap like scales, by a share of their size. A mesh has only its rounding.
constexpr double kMeshRoughnessM = 2e-4;
constexpr double kMapRoughnessVoxels = 0.6;
constexpr double kScanRoughnessVoxels = 0.2;

Model placed_at(const VoxelIndex& origin_tile, SiteModel model) {
  model.origin_tile = origin_tile;
  return std::make_shared<const SiteModel>(std::move(model));
}

Model model_of_tiles(const map::Tiles& tiles, const kernels::Backend& backend) {
  constexpr std::uint64_t kMostBytes = std::uint64_t{1} << 35;
  if (map::unpacked_bytes(*tiles) > kMostBytes)
    throw InputError("is too large to plan in; cut a part out with `convert_map`");
  const double voxel_m = tiles->header.voxel_m;
  std::vector<Vector3> corners_m;
  corners_m.reserve(tiles->blocks.size());
  for (const auto& [tile, blocks] : tiles->blocks) corners_m.push_back(corner_of(tile, voxel_m));
  if (corners_m.empty()) throw InputError("the map has no occupied voxel");
  const VoxelIndex tile = round_tile_near(scan::middle_of(corners_m), voxel_m);
  return placed_at(tile,
                   model_from_map(map::load_whole(*map::shifted(tiles, {-tile[0], -tile[1], -tile[2]})), backend));
}

}  // namespace

Model model_within(const Geometry& site, const Bounds& region_m, const ModelDetail& detail, const Job& job) {
  constexpr std::size_t kMostFarSurfels = 400'000;
  const Bounds all_m = region_m.merged(detail.seen_m);
  if (site.kind == SiteKind::clouds) return model_of_scans(site, region_m, all_m, kMostFarSurfels, job);
  if (site.kind == SiteKind::map) {
    const map::Tiles part = map::cropped(site.tiles, all_m);
    if (map::totals_of(*part).occupied == 0) return nullptr;
    return blaming(site.name, [&] { return model_of_tiles(part, job.backend()); });
  }
  // Clipping would lose the colours.
  Mesh part = all_m.contains(site.bounds_m) ? site.mesh : map::clipped(site.mesh, all_m);
  return blaming(site.name, [&] {
    const VoxelIndex tile = round_tile_near(detail.center_m, detail.voxel_m);
    const Vector3 origin_m = corner_of(tile, detail.voxel_m);
    const Bounds sampled_m = detail.sampled_m.isEmpty() ? Bounds() : detail.sampled_m.translated(-origin_m);
    SiteModel model;
    kernels::alongside(
        [&] {
          model =
              model_about(sampled_m, geometry::relative_to(origin_m, std::move(part)), detail.voxel_m, job.backend());
        },
        [&] { solids_of(site); });
    model.thin =
        map::voxelize(geometry::relative_to(origin_m, map::clipped(solids_of(site).caps(detail.starts_m), region_m)),
                      detail.voxel_m, job.backend());
    return placed_at(tile, std::move(model));
  });
}

Model whole_model(const Geometry& site, std::size_t most_surfels, const Job& job) {
  if (site.kind == SiteKind::clouds) return model_of_scans(site, {}, site.bounds_m, most_surfels, job);
  return blaming(site.name, [&] {
    if (site.kind == SiteKind::map) return model_of_tiles(site.tiles, job.backend());
    const double voxel_m = site.voxel_m.value_or(kUsualVoxelM);
    const VoxelIndex tile = round_tile_near(scan::middle_of(site.mesh.vertices_m), voxel_m);
    return placed_at(tile, model_from_mesh(geometry::relative_to(corner_of(tile, voxel_m), site.mesh), voxel_m));
  });
}

std::shared_ptr<const Cloud> Geometry::read(const SiteScan& scan) const {
  const std::lock_guard lock(mutex);
  malloc_trim(0);  // A cloud makes a job's peak, so the heap first gives back what earlier stages have freed.
  return clouds.value().read(scan.index);
}

std::optional<map::UnseenSpace> unseen_space_of(const Geometry& site, const SiteModel& model, const Bounds& region_m,
                                                double beam_gap_m) {
  if (site.kind == SiteKind::mesh) return std::nullopt;
  return map::UnseenSpace(*model.map, region_m, beam_gap_m);
}

std::shared_ptr<const geometry::World> world_of(const Geometry& site, const Model& model) {
  const double voxels = site.kind == SiteKind::map ? kMapRoughnessVoxels : kScanRoughnessVoxels;
  return std::make_shared<const geometry::World>(
      model->shell, site.kind == SiteKind::mesh ? kMeshRoughnessM : voxels * model->voxel_m());
}

std::shared_ptr<const geometry::World> world_of(const Mesh& truth, const Vector3& origin_m) {
  geometry::check_mesh(truth);
  return std::make_shared<const geometry::World>(geometry::relative_to(origin_m, truth), kMeshRoughnessM);
}

map::Tiles tiles_of(const SiteModel& model) { return map::shifted(map::tiles_of(*model.map), model.origin_tile); }

}  // namespace vestige::site
