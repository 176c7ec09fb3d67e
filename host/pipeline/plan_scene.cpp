#include "host/pipeline/plan_scene.h"

#include "host/base/require.h"

namespace vestige::pipeline {

PlanOptions plan_options_of(const ViewPlanOptions& scene) {
  return {scene.views,        scene.vehicle,    scene.starts_m,      scene.vehicles,
          scene.assumes_free, scene.beam_gap_m, scene.least_reach_m, scene.widens_beam_gap};
}

StoredSite read_scene(const ViewPlanOptions& scene, const Job& job, std::vector<std::string>& warnings) {
  if (scene.voxel_m) require_within(*scene.voxel_m, 0.002, 1, "`voxel_m`");
  job.backend(warnings);
  job.start("read site");
  const SiteSource source{scene.site, scene.poses, scene.voxel_m, std::nullopt, false, scene.mesh};
  if (scene.voxel_m && kind_of(source) == SiteKind::map)
    fail(scene.site.front(), "has its own size of voxel; leave out `voxel_m`");
  StoredSite stored = read_site(source, job);
  stored.files.push_back(scene.obstacles);
  std::ranges::copy(stored.site.warnings(), std::back_inserter(warnings));
  return stored;
}

void write_plan(FlightPlan& plan, const ViewPlanOptions& scene, const Path& folder, const Path& output_folder) {
  plan.site.files = scene.site;
  plan.site.poses = scene.poses;
  write_file(folder / "plan.json", to_json(plan, output_folder));
}

}  // namespace vestige::pipeline
