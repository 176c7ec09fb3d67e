#include "host/plan/light/plan_lights.h"
#include "host/base/outputs.h"
#include "host/base/require.h"
#include "host/io/mission/tsplib.h"
#include "host/pipeline/plan_scene.h"
#include "host/plan/path/tour.h"
#include "host/report/lamp_html.h"

namespace vestige {

LampPlan plan_lights(const LampPlanOptions& options, const std::filesystem::path& output_folder,
                     const RunOptions& run) {
  const ViewPlanOptions& scene = options.scene;
  require(!scene.explores && scene.obstacles.empty(), "a lamp tour is for one camera drone, in a site that is known");
  const LightPlanOptions lights{pipeline::plan_options_of(scene), options.lamp, options.camera_m, options.plain_photos};
  const PlanOptions with_room = plan::with_room_for_lamp(scene.target, lights);
  const Job job(run);
  std::vector<std::string> warnings;
  const pipeline::StoredSite stored = pipeline::read_scene(scene, job, warnings);
  Outputs outputs(stored.files);
  const Path folder = outputs.add_folder(output_folder, {"index.html", "plan.json", "lights.json"});
  plan::ViewPlanning planning(stored.site, scene.target, with_room, job);
  LampPlan plan = plan::plan_lights(planning, lights, job);
  plan.warnings.insert(plan.warnings.begin(), warnings.begin(), warnings.end());
  if (!plan.refusal.empty()) return plan;
  write_file(folder / "index.html", report::lamp_page(plan, planning));
  pipeline::write_plan(plan.flight, scene, folder, output_folder);
  write_file(folder / "lights.json", to_json(plan));
  outputs.commit();
  return plan;
}

Tour plan_tour(const std::filesystem::path& tsplib_file, const RunOptions& run) {
  const Job job(run);
  job.check_device();
  io::TspInstance instance = io::read_tsplib(tsplib_file);
  return plan::best_tour({instance.size, std::move(instance.distance), std::move(instance.places)}, run.seed);
}

}  // namespace vestige
