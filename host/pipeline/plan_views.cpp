#include "host/plan/view/plan_views.h"
#include "host/base/outputs.h"
#include "host/io/mesh/mesh_file.h"
#include "host/pipeline/plan_scene.h"
#include "host/plan/view/plan_options.h"
#include "host/report/plan_html.h"
#include "host/sim/exploration.h"

namespace vestige {

ViewPlan plan_views(const ViewPlanOptions& options, const std::filesystem::path& output_folder, const RunOptions& run) {
  const PlanOptions plan_options = pipeline::plan_options_of(options);
  const bool explores = options.explores || !options.obstacles.empty();
  plan::check_plan_options(options.target, plan_options);
  if (explores) plan::check_exploration(plan_options, options.sensor);
  const Job job(run);
  std::vector<std::string> warnings;
  const pipeline::StoredSite stored = pipeline::read_scene(options, job, warnings);
  const ExplorationOptions exploration{options.sensor, !options.explores,
                                       options.obstacles.empty() ? Mesh{} : io::read_mesh(options.obstacles)};
  Outputs outputs(stored.files);
  const Path folder = outputs.add_folder(output_folder, {"index.html", "plan.json", "views.json"});
  plan::ViewPlanning planning(stored.site, options.target, plan_options, job, explores ? &exploration : nullptr);
  if (explores)
    sim::explore(planning, options.sensor, job);
  else
    plan::plan_views(planning, job);
  ViewPlan& plan = planning.result;
  plan.warnings.insert(plan.warnings.begin(), warnings.begin(), warnings.end());
  if (!plan.refusal.empty()) return plan;
  job.start("draw");
  write_file(folder / "index.html", report::plan_page(planning));
  if (plan.check.is_safe()) pipeline::write_plan(plan.flight, options, folder, output_folder);
  write_file(folder / "views.json", to_json(plan));
  outputs.commit();
  return plan;
}

}  // namespace vestige
