#include "host/survey/site_stages.h"

#include "host/io/map_algebra.h"
#include "host/io/map_file.h"
#include "host/io/mesh_file.h"
#include "host/io/vmap.h"
#include "host/jobs/scan_starts.h"
#include "host/scan/downsample.h"
#include "host/scan/register.h"

namespace vestige::survey {
namespace {

using jobs::blaming;
using jobs::corner_of;
using jobs::placed_at;
using jobs::relative_to;
using jobs::round_tile_near;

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

map::SiteModel model_mesh(const io::Path& file, double voxel_m) {
  Mesh mesh = io::read_mesh(file);
  return blaming(file, [&] {
    const VoxelIndex tile = round_tile_near(scan::middle_of(mesh.vertices_m), voxel_m);
    return placed_at(tile, map::model_from_mesh(relative_to(corner_of(tile, voxel_m), std::move(mesh)), voxel_m));
  });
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
      site.mesh ? run.stage("build map", "", Runs::on_cpu, [&] { return model_mesh(*site.mesh, site.voxel_m); })
      : site.map
          ? run.stage("read map", "", Runs::on_device,
                      [&] { return jobs::model_of_map(io::open_map(*site.map, run.backend), *site.map, run.backend); })
          : model_scans(site, run);
  run.report.map = run.stage("compress map", "", Runs::on_device, [&] { return store_map(model, run); });
  return model;
}

std::unique_ptr<sim::World> make_world(const SiteFile& site, const map::SiteModel& model) {
  using jobs::SiteKind;
  const SiteKind kind =
      site.simulator_mesh || site.mesh ? SiteKind::mesh : (site.map ? SiteKind::map : SiteKind::clouds);
  return std::make_unique<sim::World>(
      site.simulator_mesh ? relative_to(origin_of(model), io::read_mesh(*site.simulator_mesh)) : model.shell,
      jobs::roughness_m(kind, model.map.voxel_m));
}

}  // namespace vestige::survey
