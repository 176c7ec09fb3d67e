#include "host/base/json.h"
#include "host/report/plan_html.h"
#include "vestige/lamp_plan.h"

namespace vestige {

std::string to_json(const ViewPlan& plan) {
  constexpr std::array kCauses = {"hidden", "unmapped", "out_of_reach", "limits", "left_over"};
  Json views = Json::array();
  for (const PlannedView& view : plan.views) {
    const Vector2 angles_deg = report::yaw_and_pitch_deg(view);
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

std::string to_json(const LampPlan& plan) {
  const Route lamp = plan.flight.lamp.value_or(Route{});
  Json lights = Json::array();
  for (const Leg& leg : lamp.legs) lights.push_back(list_of(leg.path_m.back()));
  Json changed = Json::array();
  for (const auto& [wanted_m, reason, moved_to_m] : plan.changed)
    changed.push_back(
        {{"wanted_m", list_of(wanted_m)}, {"reason", reason}, {"moved_to_m", or_null(moved_to_m, list_of<Vector3>)}});
  const Leg* view = plan.flight.lamp ? plan.flight.cameras.front().legs.data() : nullptr;
  return text_of({{"refusal", or_null(plan.refusal)},
                  {"method", name_of(plan.method)},
                  {"lights", lamp.legs.size()},
                  {"length_m", lamp.length_m()},
                  {"flight_time_s", plan.flight.lamp ? plan.flight.flight_time_s() : 0},
                  {"distance_m", plan.distance_m},
                  {"coverage", plan.coverage},
                  {"min_clearance_m", plan.min_clearance_m},
                  {"device", plan.device},
                  {"warnings", plan.warnings},
                  {"shortfalls", plan.shortfalls},
                  {"camera_m", view != nullptr ? list_of(view->path_m.back()) : Json()},
                  {"aim_m", view != nullptr ? list_of(view->aim_m) : Json()},
                  {"lights_m", std::move(lights)},
                  {"changed", std::move(changed)}});
}

std::string to_json(const Tour& tour) {
  const bool is_whole = tour.length == std::floor(tour.length);
  return text_of({{"length", is_whole ? Json(std::llround(tour.length)) : Json(tour.length)}, {"order", tour.order}});
}

}  // namespace vestige
