#include "host/base/json.h"
#include "host/base/outputs.h"
#include "host/report/plan_html.h"
#include "host/pipeline/read_site.h"

namespace vestige {

PhotoTarget wall_between(const Vector2& left_m, const Vector2& right_m, double bottom_m, double top_m) {
  constexpr double kDepthM = 1;
  const Vector2 middle_m = (left_m + right_m) / 2;
  const Vector2 along_m = right_m - left_m;
  return {TargetKind::wall,
          {{middle_m.x(), middle_m.y(), (bottom_m + top_m) / 2},
           {along_m.norm(), kDepthM, top_m - bottom_m},
           std::atan2(along_m.y(), along_m.x())}};
}

std::string describe(UnseenCause cause) {
  constexpr std::array kClauses = {"no place with room for the vehicle has it in sight",
                                   "it is in sight only from space that no beam has crossed",
                                   "the vehicle cannot get to where it is in sight",
                                   "the limits on height, pitch or distance, or the geofence, keep it out of view",
                                   "it is in scraps that are not worth a photo, or no more photos are allowed"};
  return kClauses.at(static_cast<int>(cause));
}

std::string to_json(const ViewPlan& plan) {
  constexpr std::array kCauses = {"hidden", "unmapped", "out_of_reach", "limits", "left_over"};
  Json views = Json::array();
  for (const PlannedView& view : plan.views) {
    const Vector2 angles_deg = pipeline::yaw_and_pitch_deg(view);
    views.push_back({{"position_m", list_of(Vector3(view.world_from_camera.translation()))},
                     {"aim_m", list_of(view.aim_m)},
                     {"yaw_deg", angles_deg.x()},
                     {"pitch_deg", angles_deg.y()},
                     {"world_from_camera", rows_of(view.world_from_camera)},
                     {"vehicle", view.vehicle},
                     {"distortion", view.distortion},
                     {"scale", view.scale},
                     {"shown", view.shown},
                     {"added", view.added}});
  }
  Json routes = Json::array();
  for (const PlannedRoute& route : plan.routes) {
    Json path = Json::array();
    for (const Vector3& point_m : route.path_m) path.push_back(list_of(point_m));
    routes.push_back({{"length_m", route.length_m}, {"delay_s", route.delay_s}, {"path_m", std::move(path)}});
  }
  Json unseen = Json::array();
  for (const UnseenPart& part : plan.unseen) {
    unseen.push_back({{"cause", kCauses.at(static_cast<int>(part.cause))},
                      {"reason", describe(part.cause)},
                      {"share", part.share},
                      {"min_m", list_of(part.bounds_m.min())},
                      {"max_m", list_of(part.bounds_m.max())}});
  }
  return text_of({{"refusal", or_null(plan.refusal)},
                  {"photos", plan.views.size()},
                  {"coverage", plan.coverage},
                  {"visible_coverage", plan.visible_coverage},
                  {"unseen", std::move(unseen)},
                  {"min_clearance_m", plan.min_clearance_m},
                  {"simulated", plan.simulated},
                  {"assumes_free", plan.assumes_free},
                  {"goal_changes", plan.goal_changes},
                  {"replans", plan.replans},
                  {"voxel_m", plan.voxel_m},
                  {"device", plan.device},
                  {"warnings", plan.warnings},
                  {"shortfalls", plan.shortfalls},
                  {"camera",
                   {{"width", plan.camera.width},
                    {"height", plan.camera.height},
                    {"fov_deg", degrees(plan.camera.horizontal_fov_rad)}}},
                  {"views", std::move(views)},
                  {"routes", std::move(routes)}});
}

ViewPlan plan_views(const ViewPlanOptions& options, const std::filesystem::path& output_folder, const RunOptions& run) {
  pipeline::check_plan_options(options);
  const Job job(run);
  std::vector<std::string> warnings;
  const kernels::Backend& backend = job.backend(warnings);
  job.start("read site");
  pipeline::PlanSite site = pipeline::read_plan_site(options, backend, warnings);
  Outputs outputs(site.files);
  const Path folder = outputs.add_folder(output_folder, {"index.html", "plan.json", "views.json"});
  pipeline::ViewPlanning planning(std::move(site), options, backend, run.seed);
  planning.run(job);
  ViewPlan& plan = planning.result;
  plan.warnings.insert(plan.warnings.begin(), warnings.begin(), warnings.end());
  if (!plan.refusal.empty()) {
    plan.shortfalls = {plan.refusal};
    return plan;
  }
  job.start("draw");
  write_file(folder / "index.html", pipeline::plan_page(planning));
  write_file(folder / "plan.json",
             to_json(planning.flight_plan().moved_by(pipeline::origin_of(planning.site.model)), output_folder));
  write_file(folder / "views.json", to_json(plan));
  outputs.commit();
  return plan;
}

}  // namespace vestige
