#include "host/pipeline/read_site.h"

#include "host/io/map/octomap_file.h"
#include "host/io/map/vmap.h"
#include "host/io/mesh/ply_mesh.h"
#include "host/map/algebra.h"
#include "host/map/voxel_set.h"
#include "host/pipeline/scan_set.h"
#include "host/scan/downsample.h"
#include "host/scan/viewpoint.h"

namespace vestige::pipeline {
namespace {

/// Not so a merged cloud, nor an object that lies round its origin.
bool was_scanned_from_origin(const std::vector<Vector3>& points_m, bool has_pose) {
  constexpr double kSmallestRoomM = 1.5;
  const double spread_m = scan::spread_of(points_m, Vector3::Zero());
  if (!scan::is_in_scanner_frame(points_m) || spread_m < kSmallestRoomM) return false;
  const std::optional<Vector3> scanner_m = has_pose ? Vector3::Zero() : scan::find_scanner(points_m);
  return scanner_m && scanner_m->norm() < spread_m / 4;
}

SiteKind kind_of_file(const Path& file) {
  if (std::filesystem::is_directory(file)) return SiteKind::clouds;
  const MappedFile contents(file);
  const std::string extension = extension_of(file);
  if (extension == ".vmap" || extension == ".bt" || extension == ".ot" ||
      std::ranges::any_of(std::array<std::string_view, 3>{io::kVmapMagic, io::kBtMagic, io::kOtMagic},
                          [&](std::string_view magic) { return contents.bytes().starts_with(magic); }))
    return SiteKind::map;
  const bool is_mesh = extension == ".obj" || extension == ".stl" || (extension == ".ply" && io::ply_has_faces(file));
  return is_mesh ? SiteKind::mesh : SiteKind::clouds;
}

}  // namespace

SiteKind kind_of(const SiteSource& source) {
  if (source.files.empty()) throw InputError("a site is needed: a map, a mesh or clouds");
  for (const Path& file : source.files) {
    if ((source.files.size() > 1 || !source.poses.empty()) && kind_of_file(file) != SiteKind::clouds)
      fail(file, "a map or a mesh must be the whole site, and takes no `poses`");
  }
  return kind_of_file(source.files.front());
}

double roughness_m(SiteKind kind, double voxel_m) {
  return kind == SiteKind::mesh ? 2e-4 : voxel_m * (kind == SiteKind::map ? 0.6 : 0.2);
}

void PlacedClouds::move_by(const Vector3& shift_m) {
  for (scan::PlacedScan& scan : scans) {
    if (scan.scanner_m) *scan.scanner_m += shift_m;
    for (Vector3& point_m : scan.points_m) point_m += shift_m;
  }
  bounds_m.translate(shift_m);
}

PlacedClouds read_placed_clouds(const SiteSource& source, std::vector<std::string>& warnings) {
  ScanSet scans({source.files});
  const ScanPoses poses = scans.poses(source.poses);
  PlacedClouds clouds{.files = scans.files({source.poses})};
  for (std::size_t i = 0; i < scans.size(); ++i) {
    const std::optional<Pose>& pose = poses[i];
    if (!pose) continue;
    scan::PlacedScan& scan = clouds.scans.emplace_back(scan::PlacedScan{scans.read(i)->points_m});
    if (was_scanned_from_origin(scan.points_m, !pose->isApprox(Pose::Identity()))) scan.scanner_m = pose->translation();
    for (Vector3& point_m : scan.points_m) clouds.bounds_m.extend(point_m = *pose * point_m);
  }
  if (clouds.scans.empty()) fail(source.poses, "gives none of the clouds a pose");
  warnings.insert(warnings.end(), scans.warnings.begin(), scans.warnings.end());
  if (clouds.scans.size() > 1 &&
      std::ranges::all_of(poses, [](const auto& pose) { return pose && pose->isApprox(Pose::Identity()); }))
    warnings.emplace_back("the clouds have no poses, so they are taken to be in one frame; otherwise give `poses`");
  return clouds;
}

VoxelIndex round_tile_near(const Vector3& point_m, double voxel_m) {
  constexpr int kStepTiles = 16;
  const VoxelIndex step = map::voxel_at(point_m + Vector3::Constant(kStepTiles * map::kTileSide * voxel_m / 2),
                                        kStepTiles * map::kTileSide * voxel_m);
  if (std::ranges::any_of(step, [](int i) { return std::abs(i) > kFarthestVoxel / (kStepTiles * map::kTileSide); }))
    throw InputError(
        "the site lies over 2 billion voxels from the origin; check that it is in metres, or raise voxel_m");
  return {step[0] * kStepTiles, step[1] * kStepTiles, step[2] * kStepTiles};
}

Vector3 corner_of(const VoxelIndex& tile, double voxel_m) {
  return Vector3(tile[0], tile[1], tile[2]) * map::kTileSide * voxel_m;
}

Vector3 origin_of(const site::SiteModel& model) { return corner_of(model.origin_tile, model.map.voxel_m); }

site::SiteModel placed_at(const VoxelIndex& origin_tile, site::SiteModel model) {
  model.origin_tile = origin_tile;
  return model;
}

Mesh relative_to(const Vector3& origin_m, Mesh mesh) {
  for (Vector3& vertex_m : mesh.vertices_m) vertex_m -= origin_m;
  return mesh;
}

site::SiteModel model_of_map(const map::Tiles& stored, const Path& file, const kernels::Backend& backend) {
  constexpr std::uint64_t kMostBytes = std::uint64_t{1} << 35;
  if (stored->blocks.empty()) fail(file, "the map has no occupied voxel");
  if (io::unpacked_bytes(*stored) > kMostBytes)
    fail(file, "is too large to plan in; cut a part out with `convert_map`");
  const double voxel_m = stored->header.voxel_m;
  std::vector<Vector3> corners_m;
  corners_m.reserve(stored->blocks.size());
  for (const auto& [tile, blocks] : stored->blocks) corners_m.push_back(corner_of(tile, voxel_m));
  const VoxelIndex tile = round_tile_near(scan::middle_of(corners_m), voxel_m);
  VoxelMap voxels = map::load_whole(*map::shifted(stored, {-tile[0], -tile[1], -tile[2]}));
  return blaming(file, [&] { return placed_at(tile, site::model_from_map(std::move(voxels), backend)); });
}

}  // namespace vestige::pipeline
