#include "host/base/json.h"
#include "host/plan/path/flight_plan.h"
#include "host/report/plan_html.h"
#include "vestige/lamp_plan.h"

namespace vestige {
namespace {

Json json_of_check(const PlanCheck& check) {
  constexpr std::array kKinds = {"obstacle", "solid", "unseen", "keep_out", "fence", "drone"};
  Json violations = Json::array();
  for (const Violation& violation : check.violations) {
    violations.push_back({{"kind", kKinds.at(static_cast<int>(violation.kind))},
                          {"vehicle", violation.vehicle},
                          {"sortie", violation.sortie},
                          {"part", violation.part},
                          {"position_m", list_of(violation.position_m)},
                          {"distance_m", violation.distance_m},
                          {"reason", violation.message}});
  }
  return {
      {"safe", check.is_safe()},    {"min_clearance_m", check.min_clearance_m}, {"closest_m", list_of(check.closest_m)},
      {"unseen_m", check.unseen_m}, {"violations", std::move(violations)},      {"warnings", check.warnings}};
}

/// What views.json and lights.json have in common.
Json json_of_safety(const FlightPlan& flight, const PlanCheck& check, const std::optional<NextScan>& next_scan) {
  const auto json_of_next = [](const NextScan& next) {
    return Json{{"station_m", list_of(next.station_m)}, {"share", next.share}};
  };
  return {{"sorties", flight.cameras.empty() ? 0 : flight.sorties().size()},
          {"check", check.profiles.empty() ? Json() : json_of_check(check)},
          {"next_scan", or_null(next_scan, json_of_next)}};
}

}  // namespace

std::string to_json(const PlanCheck& check) { return text_of(json_of_check(check)); }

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
  Json json({{"refusal", or_null(plan.refusal)},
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
  json.update(json_of_safety(plan.flight, plan.check, plan.next_scan));
  return text_of(std::move(json));
}

std::string to_json(const LampPlan& plan) {
  Json lights = Json::array();
  for (const Vector3& light_m : plan::lights_of(plan.flight)) lights.push_back(list_of(light_m));
  double length_m = 0;
  Json tours = Json::array();
  for (const Sortie& sortie : plan.flight.sorties()) {
    if (!sortie.lamp) continue;
    length_m += sortie.lamp->length_m();
    const Leg& view = sortie.cameras.front().legs.front();
    if (sortie.tour == std::ssize(tours))
      tours.push_back({{"camera_m", list_of(view.path_m.back())}, {"aim_m", list_of(view.aim_m)}, {"lights", 0}});
    tours.back()["lights"] = tours.back()["lights"].get<std::size_t>() + sortie.lamp->legs.size();
  }
  Json changed = Json::array();
  for (const auto& [wanted_m, reason, moved_to_m] : plan.changed)
    changed.push_back(
        {{"wanted_m", list_of(wanted_m)}, {"reason", reason}, {"moved_to_m", or_null(moved_to_m, list_of<Vector3>)}});
  Json json({{"refusal", or_null(plan.refusal)},
             {"method", name_of(plan.method)},
             {"lights", lights.size()},
             {"lights_asked", plan.flight.lights_asked},
             {"length_m", length_m},
             {"flight_time_s", plan.flight.flight_time_s()},
             {"distance_m", plan.distance_m},
             {"coverage", plan.coverage},
             {"min_clearance_m", plan.min_clearance_m},
             {"device", plan.device},
             {"warnings", plan.warnings},
             {"shortfalls", plan.shortfalls},
             {"camera_m", tours.empty() ? Json() : tours[0]["camera_m"]},
             {"aim_m", tours.empty() ? Json() : tours[0]["aim_m"]},
             {"tours", tours},
             {"lights_m", lights},
             {"changed", std::move(changed)}});
  json.update(json_of_safety(plan.flight, plan.check, plan.next_scan));
  return text_of(std::move(json));
}

std::string to_json(const Tour& tour) {
  const bool is_whole = tour.length == std::floor(tour.length);
  return text_of({{"length", is_whole ? Json(std::llround(tour.length)) : Json(tour.length)}, {"order", tour.order}});
}

}  // namespace vestige
