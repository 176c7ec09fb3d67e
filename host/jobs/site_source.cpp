#include "host/jobs/site_source.h"

#include "host/io/map_algebra.h"
#include "host/io/vmap.h"
#include "host/map/voxel_set.h"
#include "host/scan/downsample.h"

namespace vestige::jobs {

VoxelIndex round_tile_near(const Vector3& point_m, double voxel_m) {
  constexpr int kStepTiles = 16;
  const VoxelIndex step = map::voxel_at(point_m + Vector3::Constant(kStepTiles * io::kTileSide * voxel_m / 2),
                                        kStepTiles * io::kTileSide * voxel_m);
  if (std::ranges::any_of(step, [](int i) { return std::abs(i) > kFarthestVoxel / (kStepTiles * io::kTileSide); }))
    throw InputError(
        "the site lies over 2 billion voxels from the origin; check that it is in metres, or raise voxel_m");
  return {step[0] * kStepTiles, step[1] * kStepTiles, step[2] * kStepTiles};
}

Vector3 corner_of(const VoxelIndex& tile, double voxel_m) {
  return Vector3(tile[0], tile[1], tile[2]) * io::kTileSide * voxel_m;
}

Vector3 origin_of(const map::SiteModel& model) { return corner_of(model.origin_tile, model.map.voxel_m); }

map::SiteModel placed_at(const VoxelIndex& origin_tile, map::SiteModel model) {
  model.origin_tile = origin_tile;
  return model;
}

Mesh relative_to(const Vector3& origin_m, Mesh mesh) {
  for (Vector3& vertex_m : mesh.vertices_m) vertex_m -= origin_m;
  return mesh;
}

map::SiteModel model_of_map(const io::Tiles& stored, const io::Path& file, const kernels::Backend& backend) {
  constexpr std::uint64_t kMostBytes = std::uint64_t{1} << 35;
  if (stored->blocks.empty()) io::fail(file, "the map has no occupied voxel");
  if (io::unpacked_bytes(*stored) > kMostBytes)
    io::fail(file, "is too large to plan in; cut a part out with 'vestige map convert --box-m'");
  const double voxel_m = stored->header.voxel_m;
  std::vector<Vector3> corners_m;
  corners_m.reserve(stored->blocks.size());
  for (const auto& [tile, blocks] : stored->blocks) corners_m.push_back(corner_of(tile, voxel_m));
  const VoxelIndex tile = round_tile_near(scan::middle_of(corners_m), voxel_m);
  VoxelMap voxels = io::load_whole(*io::shifted(stored, {-tile[0], -tile[1], -tile[2]}));
  return blaming(file, [&] { return placed_at(tile, map::model_from_map(std::move(voxels), backend)); });
}

}  // namespace vestige::jobs
