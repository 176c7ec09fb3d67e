#include "host/survey/site_stages.h"

#include "host/base/digest.h"
#include "host/io/map/map_file.h"
#include "host/io/map/vmap.h"
#include "host/io/mesh/mesh_file.h"
#include "host/map/algebra.h"
#include "host/pipeline/scan_starts.h"
#include "host/scan/downsample.h"
#include "host/scan/register.h"

namespace vestige::survey {
namespace {

using pipeline::blaming;
using pipeline::corner_of;
using pipeline::placed_at;
using pipeline::relative_to;
using pipeline::round_tile_near;

std::vector<Cloud> read_site_scans(pipeline::ScanSet& scans, const SiteFile& site, SurveyReport& report) {
  constexpr std::size_t kFewestPoints = 10;
  std::vector<Cloud> clouds;
  for (std::size_t i = 0; i < scans.size(); ++i) {
    clouds.push_back(*scans.read(i));
    ScanFacts facts = scans.facts(i);
    if (facts.points < kFewestPoints) fail(facts.label(), "has too few points to be a scan; remove it from the site");
    facts.file = std::ranges::find(site.scans, facts.file, &ScanSource::path)->name;
    report.scans.push_back({facts.label(), facts.points, facts.dropped_points});
  }
  return clouds;
}

site::SiteModel model_scans(pipeline::ScanSet& scans, const pipeline::ScanPoses& starts, const SiteFile& site,
                            const StageKey& key, const Run& run) {
  std::vector<Cloud> clouds =
      run.stage("read scans", "", Runs::on_cpu, [&] { return read_site_scans(scans, site, run.report); });
  const pipeline::ScanPoses poses = KeptStage(run, "poses", key).reuse_or([&] {
    return run.stage("register scans", "", Runs::on_device, [&] {
      std::vector<scan::ReducedScan> reduced(clouds.size());
      for (std::size_t i = 0; i < clouds.size(); ++i) reduced[i] = pipeline::reduce_scan(clouds[i], starts, i, {});
      return scan::register_scans(std::move(reduced), {.seed = run.options.seed}, run.backend).world_from_scan;
    });
  });
  const VoxelIndex origin_tile = round_tile_near(scan::middle_of(clouds.front().points_m), site.voxel_m);
  const Vector3 origin_m = corner_of(origin_tile, site.voxel_m);
  std::vector<scan::PlacedScan> placed;
  for (std::size_t i = 0; i < clouds.size(); ++i) {
    const std::optional<Pose>& world_from_scan = run.report.scans[i].world_from_scan = poses[i];
    if (!world_from_scan) continue;
    const Pose local_from_scan = Eigen::Translation3d(-origin_m) * *world_from_scan;
    scan::PlacedScan& scan = placed.emplace_back();
    if (scan::is_in_scanner_frame(clouds[i].points_m)) scan.scanner_m = local_from_scan.translation();
    scan.points_m = std::move(clouds[i].points_m);
    for (Vector3& point_m : scan.points_m) point_m = local_from_scan * point_m;
  }
  return run.stage("build map", "", Runs::on_device, [&] {
    return blaming(site.scans.front().path,
                   [&] { return placed_at(origin_tile, site::model_from_scans(placed, site.voxel_m, run.backend)); });
  });
}

site::SiteModel model_mesh(const Path& file, double voxel_m) {
  Mesh mesh = io::read_mesh(file);
  return blaming(file, [&] {
    const VoxelIndex tile = round_tile_near(scan::middle_of(mesh.vertices_m), voxel_m);
    return placed_at(tile, site::model_from_mesh(relative_to(corner_of(tile, voxel_m), std::move(mesh)), voxel_m));
  });
}

void store_map(const site::SiteModel& model, const Run& run) {
  run.report.map = run.stage("compress map", "", Runs::on_device, [&] {
    const Path file = run.output.path_for("site.vmap");
    const map::MapTotals totals =
        io::write_map(file, *map::shifted(map::tiles_of(model.map), model.origin_tile), run.backend);
    return MapReport{model.map.voxel_m, totals.occupied, totals.free, std::filesystem::file_size(file)};
  });
}

ModelledSite model_or_reuse_scans(const SiteFile& site, const StageKey& program, const Run& run) {
  ScanInput input;
  Archive given;
  for (ScanSource source : site.scans) {
    input.paths.push_back(source.path);
    given(source.name);
  }
  pipeline::ScanSet scans(input);
  pipeline::ScanPoses starts = pipeline::starting_poses(scans, {});
  given(starts);
  const StageKey of_scans = program.with(given.written).with_files(scans.files());
  ModelledSite modelled{.key = of_scans.with(bytes_of(site.voxel_m))};
  site::SiteModel& model = modelled.model;
  const auto pass = [&](Archive& archive) {
    archive(model.origin_tile, model.surface, model.stations_m, run.report.scans, run.report.map, scans.warnings);
  };
  KeptStage kept(run, "map", modelled.key, "site.vmap");
  if (kept.restore(pass)) {
    const VoxelIndex tile = model.origin_tile;
    const map::Tiles stored = io::open_map(run.output.path_for("site.vmap"), run.backend);
    model =
        placed_at(tile, site::model_from_parts(map::load_whole(*map::shifted(stored, {-tile[0], -tile[1], -tile[2]})),
                                               std::move(model.surface), std::move(model.stations_m)));
  } else {
    model = model_scans(scans, starts, site, of_scans, run);
    store_map(model, run);
    kept.keep(pass);
  }
  run.report.warnings.insert(run.report.warnings.end(), scans.warnings.begin(), scans.warnings.end());
  return modelled;
}

}  // namespace

ModelledSite model_site(const SiteFile& site, const StageKey& program, const Run& run) {
  if (!site.scans.empty()) return model_or_reuse_scans(site, program, run);
  const Path file = site.mesh ? *site.mesh : site.map.value();
  site::SiteModel model =
      site.mesh ? run.stage("build map", "", Runs::on_cpu, [&] { return model_mesh(file, site.voxel_m); })
                : run.stage("read map", "", Runs::on_device,
                            [&] { return pipeline::model_of_map(io::open_map(file, run.backend), file, run.backend); });
  store_map(model, run);
  return {std::move(model), program.with_files({file})};
}

std::unique_ptr<geometry::World> make_world(const SiteFile& site, const site::SiteModel& model) {
  using pipeline::SiteKind;
  const SiteKind kind =
      site.simulator_mesh || site.mesh ? SiteKind::mesh : (site.map ? SiteKind::map : SiteKind::clouds);
  return std::make_unique<geometry::World>(
      site.simulator_mesh ? relative_to(origin_of(model), io::read_mesh(*site.simulator_mesh)) : model.shell,
      pipeline::roughness_m(kind, model.map.voxel_m));
}

}  // namespace vestige::survey
