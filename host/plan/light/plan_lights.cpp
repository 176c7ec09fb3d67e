#include "host/plan/light/plan_lights.h"

#include <fmt/core.h>

#include "host/base/require.h"
#include "host/plan/light/lamp_tour.h"
#include "host/plan/path/flight_plan.h"
#include "host/plan/view/exact_rays.h"
#include "host/plan/view/judge_plan.h"
#include "host/plan/view/plan_options.h"
#include "host/plan/view/plan_views.h"
#include "host/rti/basis.h"

namespace vestige {
namespace plan {
namespace {

std::optional<View> view_for_relighting(ViewPlanning& planning, const std::optional<Vector3>& camera_m) {
  ViewOptions options = planning.options.views;
  options.max_views = 1;
  ViewSearch search(planning.target.sample(kPlannedPoints), planning.scene(), options, planning.seed);
  if (!camera_m) {
    const std::vector<Shot> shots = choose_shots(search, true);
    return shots.empty() ? std::nullopt : std::optional(shots.front().view);
  }
  if (!search.want(Shown(search.points().size()), 1, true)) return std::nullopt;
  const View view = search.score({*camera_m - planning.model->origin_m()}).front();
  return view.score > 0 ? std::optional(view) : std::nullopt;
}

/// `first`, and then a round trip through those that cover the rest.
std::vector<View> covering_views(ViewPlanning& planning, const View& first) {
  ViewSearch search(planning.target.sample(kPlannedPoints), planning.scene(), planning.options.views, planning.seed);
  std::vector<Shot> others = choose_shots(search, false, {search.shoot(first)});
  others.erase(others.begin());
  std::vector<View> views = order_views(planning, {first.position_m}, others).front();
  views.insert(views.begin(), first);
  return views;
}

void judge_lights(const ViewPlanning& planning, const LampTour& tour, LampPlan& plan) {
  const View& view = planning.views.front();
  std::vector<Vector3> lights;
  plan.min_clearance_m =
      std::min(planning.result.min_clearance_m, least_clearance_m(*planning.world, tour.way_home.path_m));
  for (const Leg& leg : tour.legs) {
    plan.min_clearance_m = std::min(plan.min_clearance_m, least_clearance_m(*planning.world, leg.path_m));
    lights.emplace_back(lights_from_world(view.pose()) * (leg.path_m.back() - view.aim_m).normalized());
  }
  if (const std::string fault = rti::fault_of_lights(Basis::ptm, lights); !fault.empty())
    plan.shortfalls.push_back("the lights that are left cannot fix the fit: " + fault);
}

/// Returns why there is no plan.
std::string plan_camera(ViewPlanning& planning, const LightPlanOptions& options, const Job& job) {
  constexpr double kEnoughCoverage = 0.9;
  if (!planning.result.refusal.empty()) return planning.result.refusal;
  const bool covers = options.plain_photos == PlainPhotos::cover;
  const std::optional<View> view = view_for_relighting(planning, options.camera_m);
  if (view) route_vehicle(planning, covers ? covering_views(planning, *view) : std::vector{*view});
  if (!view || planning.views.empty() || planning.views.front().position_m != view->position_m) {
    return options.camera_m ? "the camera drone cannot get to `camera_m`, or does not see the target from there"
                            : "no place that the camera drone can get to has the target in sight";
  }
  judge_plan(planning, job, covers);
  if (const double shown = planning.result.coverage; !covers && shown < kEnoughCoverage)
    planning.result.warnings.push_back(fmt::format("the camera's one view shows {:.0f}% of the target", 100 * shown));
  return "";
}

/// Likewise.
std::string plan_lamp(ViewPlanning& planning, const LightPlanOptions& options, LampPlan& plan) {
  const View& view = planning.views.front();
  const Vector3 origin_m = planning.model->origin_m();
  FlightPlan lamp{.camera = planning.options.views.camera};
  const LampTour tour =
      plan_lamp_tour(view, lamp.camera, planning.target, planning.options.starts_m.front(), planning.airspace.value(),
                     planning.sightlines.value(), drone_of(planning.options.vehicle), options.lamp, planning.seed);
  plan.distance_m = tour.distance_m;
  plan.changed = tour.changed;
  for (ChangedLight& light : plan.changed) {
    light.wanted_m += origin_m;
    if (light.moved_to_m) *light.moved_to_m += origin_m;
  }
  if (tour.legs.empty())
    return "the lamp drone has no room near the target; try another `lamp.distance_m` or a smaller `radius_m`";
  add_lamp(tour, planning.target, view, lamp);
  lamp = lamp.moved_by(origin_m);
  plan.flight = planning.result.flight;
  plan.flight.plain_photos = options.plain_photos != PlainPhotos::none;
  plan.flight.lamp = lamp.lamp;
  plan.flight.target_m = lamp.target_m;
  plan.flight.target_normal = lamp.target_normal;
  plan.coverage = planning.result.coverage;
  plan.shortfalls = planning.result.shortfalls;
  judge_lights(planning, tour, plan);
  return "";
}

}  // namespace

void check_lamp_options(const PhotoTarget& target, const LightPlanOptions& options) {
  const PlanOptions& scene = options.scene;
  check_plan_options(target, scene);
  require(scene.vehicles == 1 && !scene.views.in_2d, "a lamp tour is for one camera drone, in a site that is known");
  require(!scene.vehicle.fence.is_level(), "a lamp needs room to climb; give `fence` two heights");
  const LightCap& cap = options.lamp.cap;
  require_within(cap.rows, 2, 25, "`rows`");
  if (cap.count) require_within(*cap.count, 4, 1000, "`cap.count`");
  for (const auto& [least_rad, most_rad] : {std::pair(cap.min_horizontal_rad, cap.max_horizontal_rad),
                                            std::pair(cap.min_vertical_rad, cap.max_vertical_rad)}) {
    const double least_deg = degrees(least_rad.value_or(-most_rad));
    require(least_deg >= -90.001 && degrees(most_rad) >= least_deg + 4.999 && degrees(most_rad) <= 90.001,
            "`max_horizontal_rad` and `max_vertical_rad` each take two angles from -90 to 90, the second at least 5 "
            "above the "
            "first");
  }
  if (options.lamp.distance_m) require_within(*options.lamp.distance_m, 0.1, 100, "`lamp.distance_m`");
  require(!options.camera_m || (*options.camera_m - target.box.center_m).norm() <= 200,
          "`camera_m` is over 200 m from the target; give it in the site's frame");
}

PlanOptions with_room_for_lamp(const PhotoTarget& target, const LightPlanOptions& options) {
  check_lamp_options(target, options);
  PlanOptions scene = options.scene;
  const double camera_m = options.camera_m ? (*options.camera_m - target.box.center_m).norm() : 0;
  const double nearest_m = 4 * drone_of(scene.vehicle).planned_clearance_m();
  scene.least_reach_m =
      std::max(camera_m, kFarthestLampShare * options.lamp.distance_m.value_or(std::max(camera_m, nearest_m)));
  return scene;
}

LampPlan plan_lights(ViewPlanning& planning, const LightPlanOptions& options, const Job& job) {
  job.start("choose the view and the lights");
  LampPlan plan{.method = options.lamp.method, .device = planning.backend.kind};
  plan.refusal = plan_camera(planning, options, job);
  if (plan.refusal.empty()) plan.refusal = plan_lamp(planning, options, plan);
  plan.warnings = planning.result.warnings;
  if (!plan.refusal.empty()) plan.shortfalls = {plan.refusal};
  return plan;
}

}  // namespace plan

std::string name_of(TourMethod method) {
  constexpr std::array kNames = {"sppa", "sppa-lk", "fibonacci"};
  return kNames.at(static_cast<int>(method));
}

LampPlan plan_lights(const Site& site, const PhotoTarget& target, const LightPlanOptions& options,
                     const Context& context) {
  const Job job(context);
  plan::ViewPlanning planning(site, target, plan::with_room_for_lamp(target, options), job);
  return plan::plan_lights(planning, options, job);
}

}  // namespace vestige
