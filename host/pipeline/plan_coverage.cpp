
#include "host/base/outputs.h"
#include "host/io/mesh/mesh_file.h"
#include "host/io/mesh/ply_mesh.h"
#include "host/report/model_html.h"
#include "host/report/plan_html.h"
#include "host/pipeline/read_site.h"
#include "host/plan/view/view_planning.h"
#include "host/plan/view/start.h"
#include "host/report/html.h"
#include "host/scan/downsample.h"
#include "host/sim/cylinder.h"

namespace vestige {
namespace pipeline {
namespace {

Drone drone_of(const VehicleOptions& vehicle) {
  return {.radius_m = vehicle.radius_m, .speed_mps = vehicle.speed_mps, .margin_m = vehicle.margin_m};
}

/// With a target, and a region that holds the orbit and no more.
ViewPlanOptions scene_for(const CoverageOptions& options) {
  ViewPlanOptions scene = options.scene.value_or(ViewPlanOptions{});
  if (scene.site.empty()) {
    if (!scene.target.box.size_m.isZero()) throw InputError("a target needs the SITE that it is in");
    scene.target.box = sim::cylinder_box();
  } else if (scene.target.box.size_m.isZero()) {
    if (kind_of({scene.site, scene.poses}) != SiteKind::mesh)
      throw InputError("only a mesh can be the target as a whole; give a `target`");
    const Bounds whole_m = scan::bounds_of(io::read_mesh(scene.site.front()).vertices_m);
    scene.target.box = {whole_m.center(), whole_m.sizes() * 1.005};
  }
  scene.views = {.camera = options.scanning.camera};
  check_coverage_options(scene, options.scanning);
  const Bounds box_m = plan::extent_of(scene.target.box);
  scene.views.max_distance_m = scene.least_reach_m =
      2 * plan::scanning_distance_m(options.scanning, box_m, drone_of(scene.vehicle)) +
      box_m.sizes().head<2>().maxCoeff() / 2;
  return scene;
}

/// A hollow thing is best seen from within, but that is not the side that is meant.
void start_outside(ViewPlanning& planning, const ScanningOptions& options) {
  if (!planning.target.contains(planning.options.starts_m.front())) return;
  const plan::ScanSetup setup(options, planning.target, drone_of(planning.options.vehicle));
  plan::Airspace& airspace = planning.airspace.value();
  for (int quarter = 2; quarter < 6; ++quarter) {
    const Vector3 outside_m = airspace.at_allowed_height(setup.on_orbit_m(radians(90 * quarter), setup.low_m));
    if (!airspace.is_clear(outside_m) ||
        planning.sightlines.value().share_open_from(outside_m, planning.target.sample(200)) < 0.05)
      continue;
    airspace.start_from(outside_m);
    return;
  }
}

ModelFlight fly_in(ViewPlanning& planning, const CoverageOptions& options, const Path& folder, const Job& job) {
  if (!planning.result.refusal.empty())
    return {{.refusal = planning.result.refusal, .method = options.scanning.method}};
  const plan::Airspace& airspace = planning.airspace.value();
  plan::Sightlines& sightlines = planning.sightlines.value();
  const bool has_start = options.scene && !options.scene->starts_m.empty();
  if (!has_start) start_outside(planning, options.scanning);
  if (planning.site.model.stations_m.empty()) plan::keep_exposed(planning.target, airspace, sightlines);
  if (planning.target.surface.empty())
    return {{.refusal = "the target is walled in: the drone cannot get to where it is in sight",
             .method = options.scanning.method}};
  const ModelScene scene{*planning.world,
                         planning.target,
                         airspace,
                         sightlines,
                         origin_of(planning.site.model),
                         has_start ? std::optional(planning.options.starts_m.front()) : std::nullopt,
                         drone_of(planning.options.vehicle),
                         {},
                         planning.options.site.empty()};
  job.start("fly (simulated)");
  // How long it will fly is not known.
  const auto on_time = [&](double time_s) { job.progress(time_s, std::min(options.scanning.max_time_s, time_s + 30)); };
  return fly_model(scene, options.scanning, options.records ? folder / "recording" : "", on_time, planning.backend,
                   planning.seed);
}

}  // namespace
}  // namespace pipeline

std::string name_of(CoverageMethod method) {
  constexpr std::array kNames = {"gain", "helix", "rescan", "vertical"};
  return kNames.at(static_cast<int>(method));
}

CoverageReport plan_coverage(const CoverageOptions& options, const std::filesystem::path& output_folder,
                             const RunOptions& run) {
  using namespace pipeline;
  const ViewPlanOptions scene = scene_for(options);
  const Job job(run);
  std::vector<std::string> warnings;
  const kernels::Backend& backend = job.backend(warnings);
  job.start("read site");
  PlanSite site =
      scene.site.empty() ? plan_site_of(sim::cylinder_scene(), {}, scene) : read_plan_site(scene, backend, warnings);
  Outputs outputs(site.files);
  std::vector<Path> entries = {"map.ply", "trajectory.tum", "truth.tum", "plan.json", "index.html", "coverage.json"};
  if (scene.site.empty()) entries.emplace(entries.begin(), "scene.ply");
  if (options.records) entries.emplace(entries.begin(), "recording/");
  const Path folder = outputs.add_folder(output_folder, entries);
  ViewPlanning planning(std::move(site), scene, backend, run.seed);
  ModelFlight flight = fly_in(planning, options, folder, job);
  CoverageReport& report = flight.report;
  report.device = backend.kind;
  warnings.insert(warnings.end(), planning.result.warnings.begin(), planning.result.warnings.end());
  report.warnings.insert(report.warnings.begin(), warnings.begin(), warnings.end());
  if (!report.refusal.empty()) {
    report.shortfalls = {report.refusal};
    return report;
  }
  const Vector3 origin_m = origin_of(planning.site.model);
  FlightPlan plan = planning.flight_plan();
  plan.cameras = {flight.round};
  if (scene.site.empty()) {
    io::write_ply_mesh(folder / "scene.ply", sim::cylinder_scene());
    plan.site.files = {output_folder / "scene.ply"};
  }
  write_model(folder, flight, origin_m);
  if (!flight.round.legs.empty()) write_file(folder / "plan.json", to_json(plan.moved_by(origin_m), output_folder));
  write_file(folder / "index.html",
             report::html_page("Coverage flight",
                               "<h1>Coverage flight</h1>" + report::html_notes(report.shortfalls, report.warnings) +
                                   model_html(flight),
                               ""));
  write_file(folder / "coverage.json", to_json(report));
  outputs.commit();
  return report;
}

std::string to_json(const CoverageReport& report) { return text_of(pipeline::json_of_coverage(report)); }

}  // namespace vestige
