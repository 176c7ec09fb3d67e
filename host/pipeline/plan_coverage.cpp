#include "host/base/outputs.h"
#include "host/base/require.h"
#include "host/io/mesh/ply_mesh.h"
#include "host/io/rig/kitti_recorder.h"
#include "host/pipeline/model_files.h"
#include "host/pipeline/plan_scene.h"
#include "host/report/html.h"
#include "host/report/model_html.h"
#include "host/sim/coverage_flight.h"
#include "host/sim/cylinder.h"
#include "host/site/geometry.h"

namespace vestige {
namespace {

/// Gives `setup` its target, if it has none: Radl's cylinder, or the whole of a mesh.
pipeline::StoredSite coverage_site(const ViewPlanOptions& scene, sim::CoverageSetup& setup, const Job& job,
                                   std::vector<std::string>& warnings) {
  Box& box = setup.target.box;
  if (scene.site.empty()) {
    require(box.size_m.isZero(), "a target needs the SITE that it is in");
    box = sim::cylinder_box();
    job.backend(warnings);
    return {Site::from_mesh(sim::cylinder_scene(), {scene.voxel_m})};
  }
  if (!box.size_m.isZero()) {
    sim::check_coverage(setup);
    return pipeline::read_scene(scene, job, warnings);
  }
  require(pipeline::kind_of({scene.site, scene.poses}) == SiteKind::mesh,
          "only a mesh can be the target as a whole; give a `target`");
  pipeline::StoredSite stored = pipeline::read_scene(scene, job, warnings);
  const Bounds& whole_m = stored.site.geometry().bounds_m;
  box = {whole_m.center(), whole_m.sizes() * 1.005};
  return stored;
}

}  // namespace

CoverageReport plan_coverage(const CoverageOptions& options, const std::filesystem::path& output_folder,
                             const RunOptions& run) {
  ViewPlanOptions scene = options.scene.value_or(ViewPlanOptions{});
  require(!scene.explores && scene.obstacles.empty(), "a model is flown by one drone, in a site that is known");
  sim::CoverageSetup setup{scene.target, pipeline::plan_options_of(scene), options.scanning, scene.site.empty()};
  const Job job(run);
  std::vector<std::string> warnings;
  const pipeline::StoredSite stored = coverage_site(scene, setup, job, warnings);
  Outputs outputs(stored.files);
  std::vector<Path> entries = {"map.ply", "trajectory.tum", "truth.tum", "plan.json", "index.html", "coverage.json"};
  if (setup.is_the_cylinder) entries.emplace(entries.begin(), "scene.ply");
  if (options.records) entries.emplace(entries.begin(), "recording/");
  const Path folder = outputs.add_folder(output_folder, entries);
  std::optional<io::KittiRecorder> recorder;
  if (options.records) {
    setup.on_shot = [&](const StereoRig& rig, double time_s, const flight::StereoShot& shot) {
      (recorder ? *recorder : recorder.emplace(folder / "recording", rig)).add(time_s, shot.left, shot.right);
    };
  }
  sim::ModelFlight flight = sim::fly_coverage(stored.site, setup, {}, job);
  CoverageReport& report = flight.report;
  report.warnings.insert(report.warnings.begin(), warnings.begin(), warnings.end());
  if (!report.refusal.empty()) return report;
  if (recorder) recorder->finish();
  if (setup.is_the_cylinder) {
    io::write_ply_mesh(folder / "scene.ply", sim::cylinder_scene());
    scene.site = {output_folder / "scene.ply"};
  }
  pipeline::write_model(folder, flight);
  if (!flight.plan.cameras.empty()) pipeline::write_plan(flight.plan, scene, folder, output_folder);
  write_file(folder / "index.html",
             report::titled_page("Coverage flight",
                                 report::html_notes(report.shortfalls, report.warnings) + report::model_html(flight)));
  write_file(folder / "coverage.json", to_json(report));
  outputs.commit();
  return report;
}

std::string to_json(const CoverageReport& report) { return text_of(pipeline::json_of_coverage(report)); }

}  // namespace vestige
