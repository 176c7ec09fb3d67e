#include "host/survey/planned_target.h"

#include "host/plan/light/plan_lights.h"
#include "host/plan/view/plan_views.h"

namespace vestige::survey {
namespace {

PlannedTarget planned_in(const plan::ViewPlanning& planning) {
  const ViewPlan& plan = planning.result;
  return {plan.refusal,
          plan.flight,
          planning.model ? planning.target.moved_by(planning.model->origin_m()) : plan::Target{},
          plan.views,
          {},
          plan.warnings,
          plan.shortfalls,
          plan.refusal.empty() ? report::approval_of(planning) : report::Approval{}};
}

PlannedTarget plan_photos(const PhotoTarget& target, const Site& site, const SiteFile& file, const Job& job) {
  plan::ViewPlanning planning(site, target, file.planning, job);
  plan::plan_views(planning, job);
  return planned_in(planning);
}

PlannedTarget plan_relighting(const PhotoTarget& target, PlainPhotos plain_photos, const Site& site,
                              const SiteFile& file, const Job& job) {
  LightPlanOptions options{file.planning, file.lamp, std::nullopt, plain_photos};
  if (file.lamp_start_m) options.scene.starts_m.push_back(*file.lamp_start_m);
  plan::ViewPlanning planning(site, target, plan::with_room_for_lamp(target, options), job);
  const LampPlan plan = plan::plan_lights(planning, options, job);
  PlannedTarget planned = planned_in(planning);
  planned.changed_lights = plan.changed;
  if (!plan.refusal.empty() && plain_photos == PlainPhotos::cover && !planned.flight.cameras.empty()) {
    planned.shortfalls.push_back("there is no relightable image: " + plan.refusal);
    return planned;
  }
  planned.refusal = plan.refusal;
  planned.flight = plan.flight;
  planned.shortfalls = plan.shortfalls;
  return planned;
}

}  // namespace

PlannedTarget plan_target(const TargetSpec& target, const Site& site, const SiteFile& file, const Job& job) {
  const PhotoTarget wanted{TargetKind::surface, target.box.value()};
  if (!target.wants_rti) return plan_photos(wanted, site, file, job);
  return plan_relighting(wanted, target.wants_photos ? PlainPhotos::cover : PlainPhotos::none, site, file, job);
}

void write_plan(FlightPlan plan, const SiteFile& file, const Path& folder, const Run& run) {
  // The map keeps the output whole in itself. But a mesh's plan has finer voxels than that map, and may pass too near.
  const Path destination = run.output.destination();
  plan.site.files = {file.mesh.value_or(destination / "site.vmap")};
  write_file(run.output.path_for(folder / "plan.json"), to_json(plan, destination / folder));
}

}  // namespace vestige::survey
