#include "host/survey/site_stages.h"

#include "host/base/digest.h"
#include "host/io/map/map_file.h"
#include "host/map/algebra.h"
#include "host/pipeline/read_site.h"
#include "host/pipeline/scan_starts.h"
#include "host/scan/register_clouds.h"

namespace vestige::survey {
namespace {

struct RegisteredScans {
  std::vector<ScanReport> scans;
  std::vector<std::string> warnings;

  void each_field(Archive& archive) { archive(scans, warnings); }
};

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
  const Registration registration = run.stage("register scans", "", Runs::on_device, [&] {
    return scan::register_clouds(clouds, {.initial_poses = starts}, run.job);
  });
  run.split_off("read scans", reading_s);
  RegisteredScans result{.warnings = scans.warnings};
  std::ranges::copy(registration.warnings, std::back_inserter(result.warnings));
  for (std::size_t i = 0; i < scans.size(); ++i) {
    ScanFacts facts = scans.facts(i);
    facts.file = std::ranges::find(file.scans, facts.file, &ScanSource::path)->name;
    result.scans.push_back(
        {facts.label(), facts.points, facts.dropped_points, registration.poses[i], registration.reasons[i]});
  }
  return result;
}

void store_map(const site::SiteModel& model, const Run& run) {
  run.report.map = run.stage("compress map", "", Runs::on_device, [&] {
    const Path file = run.output.path_for("site.vmap");
    const map::MapTotals totals = io::write_map(file, *site::tiles_of(model), run.job.backend());
    return MapReport{model.voxel_m(), totals.occupied, totals.free, std::filesystem::file_size(file)};
  });
}

/// What site.vmap lacks of the model of scans.
struct KeptSurface {
  VoxelIndex origin_tile{};
  std::vector<Surfel> surface;
  std::vector<Vector3> stations_m;
};

Site map_or_reuse_scans(pipeline::ScanSet& scans, const SiteFile& file, const StageKey& key, const Run& run) {
  KeptStage stage(run, "map", key, "site.vmap");
  KeptSurface kept;
  const auto pass = [&](Archive& archive) { archive(kept.origin_tile, kept.surface, kept.stations_m, run.report.map); };
  if (stage.restore(pass)) {
    const VoxelIndex tile = kept.origin_tile;
    const map::Tiles stored = io::open_map(run.output.path_for("site.vmap"), run.job.backend());
    site::SiteModel model =
        site::model_from_surfels(map::load_whole(*map::shifted(stored, {-tile[0], -tile[1], -tile[2]})),
                                 std::move(kept.surface), std::move(kept.stations_m));
    model.origin_tile = tile;
    return site::site_of_model(std::move(model), file.site_options, scans.facts(0).label());
  }
  pipeline::ScanPoses poses(scans.size());
  std::ranges::transform(run.report.scans, poses.begin(), &ScanReport::world_from_scan);
  Site site = run.stage("build map", "", Runs::on_device, [&] {
    return Site(site::geometry_of_scans(scans.source(), poses, file.site_options, run.job));
  });
  const site::SiteModel& model = *site.geometry().scanned;
  store_map(model, run);
  kept = {model.origin_tile, model.surface, model.stations_m};
  stage.keep(pass);
  return site;
}

SurveyedSite survey_scans(const SiteFile& file, const StageKey& program, const Run& run) {
  ScanInput input;
  Archive given;
  for (ScanSource source : file.scans) {
    input.paths.push_back(source.path);
    given(source.name);
  }
  pipeline::ScanSet scans(input);
  pipeline::ScanPoses starts = pipeline::starting_poses(scans, {});
  given(starts);
  const StageKey of_scans = program.with(given.written).with_files(scans.files());
  const RegisteredScans registered =
      KeptStage(run, "poses", of_scans).reuse_or([&] { return register_site(scans, starts, file, run); });
  run.report.scans = registered.scans;
  std::ranges::copy(registered.warnings, std::back_inserter(run.report.warnings));
  const StageKey of_map = of_scans.with(bytes_of(file.site_options.voxel_m.value_or(site::kUsualVoxelM)));
  const Site site = map_or_reuse_scans(scans, file, of_map, run);
  return {site, site.geometry().scanned, of_map};
}

}  // namespace

SurveyedSite survey_site(const SiteFile& file, const StageKey& program, const Run& run) {
  if (!file.scans.empty()) return survey_scans(file, program, run);
  const Path source = file.mesh ? *file.mesh : file.map.value();
  SurveyedSite surveyed =
      run.stage(file.mesh ? "build map" : "read map", "", file.mesh ? Runs::on_cpu : Runs::on_device, [&] {
        const Site site = pipeline::read_site_as(file.mesh ? SiteKind::mesh : SiteKind::map,
                                                 {{source}, {}, file.site_options.voxel_m}, run.job)
                              .site;
        return SurveyedSite{site, site::whole_model(site.geometry(), run.job), program.with_files({source})};
      });
  store_map(*surveyed.whole, run);
  return surveyed;
}

}  // namespace vestige::survey
