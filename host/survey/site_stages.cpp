#include "host/survey/site_stages.h"

#include "host/io/map_algebra.h"
#include "host/io/map_file.h"
#include "host/io/mesh_file.h"
#include "host/io/vmap.h"
#include "host/jobs/scan_starts.h"
#include "host/map/voxel_set.h"
#include "host/scan/downsample.h"
#include "host/scan/register.h"
#include "vestige/error.h"

namespace vestige::survey {
namespace {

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

map::SiteModel placed_at(const VoxelIndex& origin_tile, map::SiteModel model) {
  model.origin_tile = origin_tile;
  return model;
}

/// Geometry that is well formed but unusable gets its file's name too.
template <class Build>
auto blaming(const io::Path& file, Build build) {
  try {
    return build();
  } catch (const InputError& error) {
    io::fail(file, error.what());
  }
}

std::vector<Cloud> read_site_scans(jobs::ScanSet& scans, const SiteFile& site, SurveyReport& report) {
  constexpr std::size_t kFewestPoints = 10;
  std::vector<Cloud> clouds;
  for (std::size_t i = 0; i < scans.size(); ++i) {
    clouds.push_back(*scans.read(i));
    ScanFacts facts = scans.facts(i);
    if (facts.points < kFewestPoints)
      io::fail(facts.label(), "has too few points to be a scan; remove it from the site");
    facts.file = std::ranges::find(site.scans, facts.file, &ScanSource::path)->name;
    report.scans.push_back({facts.label(), facts.points, facts.dropped_points});
  }
  report.warnings.insert(report.warnings.end(), scans.warnings.begin(), scans.warnings.end());
  return clouds;
}

map::SiteModel model_scans(const SiteFile& site, const Run& run) {
  ScanInput input;
  for (const ScanSource& source : site.scans) input.paths.push_back(source.path);
  jobs::ScanSet scans(input);
  const jobs::ScanPoses starts = jobs::starting_poses(scans, {});
  std::vector<Cloud> clouds =
      run.stage("read scans", "", Runs::on_cpu, [&] { return read_site_scans(scans, site, run.report); });
  const scan::Registration registration = run.stage("register scans", "", Runs::on_device, [&] {
    std::vector<scan::ReducedScan> reduced(clouds.size());
    for (std::size_t i = 0; i < clouds.size(); ++i) reduced[i] = jobs::reduce_scan(clouds[i], starts, i, {});
    return scan::register_scans(std::move(reduced), {.seed = run.options.seed}, run.backend);
  });
  const VoxelIndex origin_tile = round_tile_near(scan::middle_of(clouds.front().points_m), site.voxel_m);
  const Vector3 origin_m = corner_of(origin_tile, site.voxel_m);
  std::vector<scan::PlacedScan> placed;
  for (std::size_t i = 0; i < clouds.size(); ++i) {
    const std::optional<Pose>& world_from_scan = run.report.scans[i].world_from_scan = registration.world_from_scan[i];
    if (!world_from_scan) continue;
    const Pose local_from_scan = Eigen::Translation3d(-origin_m) * *world_from_scan;
    scan::PlacedScan& scan = placed.emplace_back();
    if (scan::is_in_scanner_frame(clouds[i].points_m)) scan.scanner_m = local_from_scan.translation();
    scan.points_m = std::move(clouds[i].points_m);
    for (Vector3& point_m : scan.points_m) point_m = local_from_scan * point_m;
  }
  return run.stage("build map", "", Runs::on_device, [&] {
    return blaming(site.scans.front().path,
                   [&] { return placed_at(origin_tile, map::model_from_scans(placed, site.voxel_m, run.backend)); });
  });
}

Mesh shifted(Mesh mesh, const Vector3& origin_m) {
  for (Vector3& vertex_m : mesh.vertices_m) vertex_m -= origin_m;
  return mesh;
}

map::SiteModel model_mesh(const io::Path& file, double voxel_m) {
  Mesh mesh = io::read_mesh(file);
  return blaming(file, [&] {
    const VoxelIndex tile = round_tile_near(scan::middle_of(mesh.vertices_m), voxel_m);
    return placed_at(tile, map::model_from_mesh(shifted(std::move(mesh), corner_of(tile, voxel_m)), voxel_m));
  });
}

map::SiteModel model_map(const io::Path& file, const kernels::Backend& backend) {
  constexpr std::uint64_t kMostBytes = std::uint64_t{1} << 35;
  const io::Tiles stored = io::open_map(file, backend);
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

MapReport store_map(const map::SiteModel& model, const Run& run) {
  const io::Path file = run.output.path_for("site.vmap");
  const io::MapTotals totals =
      io::write_map(file, *io::shifted(io::tiles_of(model.map), model.origin_tile), run.backend);
  return {.voxel_m = model.map.voxel_m,
          .occupied = totals.occupied,
          .free = totals.free,
          .file_bytes = std::filesystem::file_size(file)};
}

}  // namespace

map::SiteModel model_site(const SiteFile& site, const Run& run) {
  map::SiteModel model =
      site.mesh  ? run.stage("build map", "", Runs::on_cpu, [&] { return model_mesh(*site.mesh, site.voxel_m); })
      : site.map ? run.stage("read map", "", Runs::on_device, [&] { return model_map(*site.map, run.backend); })
                 : model_scans(site, run);
  run.report.map = run.stage("compress map", "", Runs::on_device, [&] { return store_map(model, run); });
  return model;
}

Vector3 origin_of(const map::SiteModel& model) { return corner_of(model.origin_tile, model.map.voxel_m); }

std::unique_ptr<sim::World> make_world(const SiteFile& site, const map::SiteModel& model) {
  constexpr double kMeshRoughnessM = 2e-4;  // Only enough to clear rounding.
  if (site.simulator_mesh) {
    return std::make_unique<sim::World>(shifted(io::read_mesh(*site.simulator_mesh), origin_of(model)),
                                        kMeshRoughnessM);
  }
  // Discs overlap like scales, by a share of their size.
  return std::make_unique<sim::World>(model.shell,
                                      site.mesh ? kMeshRoughnessM : model.map.voxel_m * (site.map ? 0.6 : 0.2));
}

}  // namespace vestige::survey
