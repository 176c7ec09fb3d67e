#include "host/survey/site_stages.h"

#include "host/io/map_file.h"
#include "host/io/mesh_file.h"
#include "host/io/vmap.h"
#include "host/jobs/scan_starts.h"
#include "host/scan/downsample.h"
#include "host/scan/register.h"
#include "vestige/error.h"

namespace vestige::survey {
namespace {

/// A round number near the site, so that floats keep their millimetres even in UTM coordinates.
Vector3 local_origin_m(const std::vector<Vector3>& points_m) {
  constexpr double kStepM = 200;
  return (scan::middle_of(points_m) / kStepM).array().round() * kStepM + 0.0;  // Adding 0 makes -0 into 0.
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
  const Vector3 origin_m = local_origin_m(clouds.front().points_m);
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
                   [&] { return map::model_from_scans(placed, site.voxel_m, origin_m, run.backend); });
  });
}

Mesh shifted(Mesh mesh, const Vector3& origin_m) {
  for (Vector3& vertex_m : mesh.vertices_m) vertex_m -= origin_m;
  return mesh;
}

map::SiteModel model_mesh(const io::Path& file, double voxel_m) {
  Mesh mesh = io::read_mesh(file);
  const Vector3 origin_m = local_origin_m(mesh.vertices_m);
  return blaming(file, [&] { return map::model_from_mesh(shifted(std::move(mesh), origin_m), voxel_m, origin_m); });
}

map::SiteModel model_map(const io::Path& file, const kernels::Backend& backend) {
  VoxelMap voxels = io::read_map(file, backend);
  return blaming(file, [&] { return map::model_from_map(std::move(voxels), backend); });
}

MapReport store_map(const VoxelMap& map, const Run& run) {
  const std::string bytes = io::encode_vmap(map, run.backend);
  io::write_file(run.output.path_for("site.vmap"), bytes);
  MapReport report{.voxel_m = map.voxel_m, .file_bytes = bytes.size()};
  map.for_each_known(
      [&](const VoxelIndex&, const Evidence& evidence) { ++(evidence.occupied() ? report.occupied : report.free); });
  return report;
}

}  // namespace

map::SiteModel model_site(const SiteFile& site, const Run& run) {
  map::SiteModel model =
      site.mesh  ? run.stage("build map", "", Runs::on_cpu, [&] { return model_mesh(*site.mesh, site.voxel_m); })
      : site.map ? run.stage("read map", "", Runs::on_device, [&] { return model_map(*site.map, run.backend); })
                 : model_scans(site, run);
  run.report.map = run.stage("compress map", "", Runs::on_device, [&] { return store_map(model.map, run); });
  return model;
}

Vector3 origin_of(const map::SiteModel& model) { return Vector3(model.map.origin_m.data()); }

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
