#include "host/survey/site_stages.h"

#include "host/base/digest.h"
#include "host/io/map/map_file.h"
#include "host/pipeline/growing_map.h"
#include "host/pipeline/read_site.h"
#include "host/pipeline/scan_register.h"
#include "host/pipeline/scan_starts.h"
#include "host/site/scan_model.h"

namespace vestige::survey {
namespace {

struct RegisteredScans {
  std::vector<ScanReport> scans;
  std::vector<std::string> warnings, failures;
  std::string page, json;

  void each_field(Archive& archive) { archive(scans, warnings, failures, page, json); }
};

ScanFacts as_typed(ScanFacts facts, const SiteFile& file) {
  facts.file = std::ranges::find(file.scans, facts.file, &ScanSource::path)->name;
  return facts;
}

std::vector<ScanReport> reports_of(const pipeline::ScanSet& scans, const pipeline::ScanPoses& poses,
                                   const std::vector<std::string>& reasons, const SiteFile& file) {
  std::vector<ScanReport> reports;
  for (std::size_t i = 0; i < scans.size(); ++i) {
    const ScanFacts facts = as_typed(scans.facts(i), file);
    reports.push_back({facts.label(), facts.points, facts.dropped_points, poses[i], poses[i] ? "" : reasons[i]});
  }
  return reports;
}

RegisteredScans register_site(pipeline::ScanSet& scans, const pipeline::ScanPoses& starts, const SiteFile& file,
                              const Run& run) {
  constexpr std::size_t kFewestPoints = 10;
  double reading_s = 0;
  const CloudSource clouds(scans.labels(), [&](std::size_t i) {
    const auto start = std::chrono::steady_clock::now();
    std::shared_ptr<const Cloud> cloud = scans.read(i);
    reading_s += seconds_since(start);
    if (cloud->points_m.size() < kFewestPoints)
      fail(scans.facts(i).label(), "has too few points to be a scan; remove it from the site");
    return cloud;
  });
  pipeline::RegisteredSet registered = run.stage("register scans", "", Runs::on_device, [&] {
    return pipeline::register_set(scans, clouds, starts, file.registration, run.job);
  });
  run.split_off("read scans", reading_s);
  RegisterReport& report = registered.report;
  std::vector<ScanReport> reports;
  for (auto& [facts, pose, reason] : report.scans) {
    facts = as_typed(facts, file);
    reports.push_back({facts.label(), facts.points, facts.dropped_points, pose, reason});
  }
  return {reports, report.warnings, report.verification.failures,
          report::register_page(report, "", registered.pictures), to_json(report)};
}

void store_map(const map::TileSource& tiles, const Run& run) {
  run.report.map = run.stage("compress map", "", Runs::on_device, [&] {
    const Path file = run.output.path_for("site.vmap");
    const map::MapTotals totals = io::write_map(file, tiles, run.job.backend());
    return MapReport{tiles.header.voxel_m, totals.occupied, totals.free, std::filesystem::file_size(file)};
  });
}

/// All that the report's picture needs.
struct Overview {
  VoxelIndex origin_tile{};
  std::vector<Surfel> surface;
  std::vector<Vector3> stations_m;
  MapReport map;

  void each_field(Archive& archive) { archive(origin_tile, surface, stations_m, map); }
};

Overview map_scans(const site::Geometry& site, const Run& run) {
  constexpr std::size_t kMapBytes = std::size_t{768} << 20;
  constexpr std::size_t kOverviewSurfels = 500'000;
  Overview overview;
  pipeline::GrowingMap voxels(site.voxel_m.value_or(site::kUsualVoxelM), nullptr,
                              run.output.path_for("site.vmap").parent_path(), kMapBytes, run.job.backend());
  const map::Tiles whole = run.stage("build map", "", Runs::on_device, [&] {
    const site::Model model = site::whole_model(site, kOverviewSurfels, run.job);
    overview = {model->origin_tile, model->surface, model->stations_m};
    site::for_each_measurement(site, run.job, [&](const map::BinnedMeasurement& scan) { voxels.add(scan); });
    return voxels.finish();
  });
  store_map(*whole, run);
  overview.map = run.report.map;
  return overview;
}

SurveyedSite survey_scans(const SiteFile& file, const StageKey& program, const Run& run) {
  ScanInput input;
  Archive given;
  for (ScanSource source : file.scans) {
    input.paths.push_back(source.path);
    given(source.name);
  }
  const auto scans = std::make_shared<pipeline::ScanSet>(input);
  pipeline::ScanPoses poses = file.poses ? scans->poses(*file.poses) : pipeline::starting_poses(*scans, {});
  bool are_final = file.poses.has_value();
  given(poses, are_final);
  const StageKey of_scans = program.with(given.written + file.registration_settings)
                                .with_files(scans->files({file.registration.control, file.registration.point_pairs}));
  if (!are_final) {
    const RegisteredScans registered =
        KeptStage(run, "poses", of_scans).reuse_or([&] { return register_site(*scans, poses, file, run); });
    run.report.scans = registered.scans;
    run.report.registration_failures = registered.failures;
    write_file(run.output.path_for("registration.html"), registered.page);
    write_file(run.output.path_for("registration.json"), registered.json);
    std::ranges::copy(registered.warnings, std::back_inserter(run.report.warnings));
    std::ranges::transform(registered.scans, poses.begin(), &ScanReport::world_from_scan);
  }
  const Site site = pipeline::site_of_scans(scans, poses, file.site_options, run.job);
  if (are_final)
    run.report.scans = reports_of(*scans, poses, std::vector<std::string>(poses.size(), "its pose is null"), file);
  const double voxel_m = file.site_options.voxel_m.value_or(site::kUsualVoxelM);
  const StageKey of_map = of_scans.with(bytes_of(voxel_m));
  Overview overview =
      KeptStage(run, "map", of_map, "site.vmap").reuse_or([&] { return map_scans(site.geometry(), run); });
  run.report.map = overview.map;
  return {site,
          std::make_shared<const site::SiteModel>(site::SiteModel{.origin_tile = overview.origin_tile,
                                                                  .map = std::make_shared<VoxelMap>(VoxelMap{voxel_m}),
                                                                  .surface = std::move(overview.surface),
                                                                  .stations_m = std::move(overview.stations_m)}),
          of_map};
}

SurveyedSite survey_mesh_or_map(const SiteFile& file, const StageKey& program, const Run& run) {
  const Path path = file.mesh ? *file.mesh : file.map.value();
  const SiteSource source{.files = {path}, .voxel_m = file.site_options.voxel_m, .mesh = file.site_options.mesh};
  SurveyedSite surveyed =
      run.stage(file.mesh ? "build map" : "read map", "", file.mesh ? Runs::on_cpu : Runs::on_device, [&] {
        const Site site = pipeline::read_site_as(file.mesh ? SiteKind::mesh : SiteKind::map, source, run.job).site;
        return SurveyedSite{site, site::whole_model(site.geometry(), 0, run.job), program.with_files({path})};
      });
  store_map(*site::tiles_of(*surveyed.overview), run);
  return surveyed;
}

}  // namespace

SurveyedSite survey_site(const SiteFile& file, const StageKey& program, const Run& run) {
  SurveyedSite surveyed =
      file.scans.empty() ? survey_mesh_or_map(file, program, run) : survey_scans(file, program, run);
  std::ranges::copy(surveyed.site.warnings(), std::back_inserter(run.report.warnings));
  return surveyed;
}

}  // namespace vestige::survey
