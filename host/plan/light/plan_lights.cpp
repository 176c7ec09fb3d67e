#include "host/plan/light/plan_lights.h"

#include <fmt/core.h>

#include "host/base/require.h"
#include "host/plan/light/lamp_tour.h"
#include "host/plan/light/relighting_views.h"
#include "host/plan/path/flight_plan.h"
#include "host/plan/view/judge_plan.h"
#include "host/plan/view/next_scan.h"
#include "host/plan/view/plan_options.h"
#include "host/plan/view/plan_views.h"
#include "host/plan/view/sign_off.h"
#include "host/plan/view/start.h"
#include "host/rti/basis.h"

namespace vestige {
namespace plan {
namespace {

constexpr const char* kNoRoomForLamp =
    "the lamp drone has no room near the target; try another `lamp.distance_m` or a smaller `radius_m`";

/// The options with only the camera's start.
PlanOptions of_camera(PlanOptions scene) {
  scene.starts_m.resize(std::min<std::size_t>(scene.starts_m.size(), 1));
  return scene;
}

/// The camera passes it twice, and hovers while the lamp takes off and lands. If it can be helped, the camera does not
/// fly over it either, since a pilot may have the lamp in the air already.
std::optional<Start> start_of_lamp(ViewPlanning& planning, const Route& camera, const LampRules& rules,
                                   const Vector3& wanted_m, bool is_users) {
  const Drone drone = planning.drone();
  const Path camera_m = subdivided(path_of(camera), 0.1);
  const auto allows = [&](const Start& start, bool waits_in_air) {
    const auto keeps_apart = [&](const Vector3& at_m) {
      return start.separation_from_m(at_m, drone) >= drone.planned_separation_m() &&
             (!waits_in_air || separation_m(start.position_m, at_m, drone) >= drone.planned_separation_m());
    };
    const Vector3& view_m = camera.legs.front().path_m.back();
    const auto is_off_view = [&](const Vector3& at_m) {
      return separation_m(at_m, view_m, drone) >= drone.planned_separation_m();
    };
    return start.is_apart_from(planning.starts.front(), drone) && rules.keeps_from_camera(start.position_m, false) &&
           std::ranges::all_of(subdivided({start.pad_m(), start.position_m}, 0.5), is_off_view) &&
           std::ranges::all_of(camera_m, keeps_apart);
  };
  if (!is_users) {
    const std::optional<Start> aside =
        start_near(planning, wanted_m, false, [&](const Start& at) { return allows(at, true); });
    if (aside && aside->ground_m) return aside;
  }
  return start_near(planning, wanted_m, is_users, [&](const Start& at) { return allows(at, false); });
}

/// One tour after the other, each from the pads and back.
class TourPlanner {
 public:
  TourPlanner(ViewPlanning& planning, const LightPlanOptions& options, LampPlan& plan)
      : planning_(planning), options_(options), plan_(plan), lamp_m_(planning.starts.front().position_m) {}

  /// Returns why the lamp cannot start where the user says.
  std::string take_users_start() {
    if (options_.scene.starts_m.size() < 2) return "";
    lamp_m_ = options_.scene.starts_m[1] - planning_.model->origin_m();
    return make_room_for(planning_, lamp_m_);
  }

  /// The lamp's tour is at the first of `views`.
  void add(const std::vector<View>& views) {
    const View& view = views.front();
    Sortie sortie{options_.plain_photos != PlainPhotos::none, {route_vehicle(planning_, 0, views)}};
    if (sortie.cameras.front().legs.empty()) return;
    const LampRules rules(planning_, view);
    sortie.lamp = plan_lamp(view, rules, sortie.cameras.front());
    if (sortie.lamp) {
      const auto plane = plane_of(planning_.target, planning_.options.views.camera, view.pose());
      sortie.target_m = plane.projection(view.aim_m);
      sortie.target_normal = plane.normal();
      sortie.tour = plan_.tours++;
    }
    if (!sortie.lamp && !sortie.plain_photos) {
      planning_.views.pop_back();
      planning_.result.views.pop_back();
      return;
    }
    add_sortie(planning_, std::move(sortie), [&](std::size_t /*vehicle*/, const Vector3& from_m, const Vector3& to_m) {
      return rules.find_leg(from_m, to_m);
    });
  }

 private:
  std::optional<Route> plan_lamp(const View& view, const LampRules& rules, const Route& camera) {
    const std::optional<Start> start =
        start_of_lamp(planning_, camera, rules, lamp_m_, options_.scene.starts_m.size() == 2);
    if (!start) return std::nullopt;
    lamp_m_ = start->position_m;  // The next tour keeps the pad if it can.
    const LampTour tour = plan_lamp_tour(view, rules, lamp_m_, planning_.drone(), options_.lamp, planning_.seed);
    if (plan_.tours == 0) plan_.distance_m = tour.distance_m;
    planning_.lights_asked += tour.lights_asked;
    std::ranges::copy(tour.lost_m, std::back_inserter(planning_.lost_m));
    for (ChangedLight light : tour.changed) {
      light.wanted_m += planning_.model->origin_m();
      if (light.moved_to_m) *light.moved_to_m += planning_.model->origin_m();
      plan_.changed.push_back(std::move(light));
    }
    if (tour.legs.empty()) return std::nullopt;
    std::vector<Vector3> lights(tour.legs.size());
    std::ranges::transform(tour.legs, lights.begin(), [&](const Leg& leg) -> Vector3 {
      return lights_from_world(view.pose()) * (leg.path_m.back() - view.aim_m).normalized();
    });
    if (const std::string fault = rti::fault_of_lights(Basis::ptm, lights); !fault.empty()) {
      const std::string of_tour = plan_.tours > 0 ? fmt::format(" of tour {}", plan_.tours + 1) : "";
      planning_.result.shortfalls.push_back(
          fmt::format("the lights that are left{} cannot fix the fit: {}", of_tour, fault));
    }
    return planning_.from_pad(tour, *start);
  }

  ViewPlanning& planning_;
  const LightPlanOptions& options_;
  LampPlan& plan_;
  Vector3 lamp_m_;
};

/// Returns why there is no plan.
std::string plan_tours(ViewPlanning& planning, const LightPlanOptions& options, const Job& job, LampPlan& plan) {
  constexpr double kEnoughCoverage = 0.9;
  TourPlanner tours(planning, options, plan);
  if (std::string refusal = tours.take_users_start(); !refusal.empty()) return refusal;
  const RelightingViews views = choose_relighting_views(planning, options);
  if (views.lit.empty()) {
    judge_views(planning, job);
    return options.camera_m
               ? "the camera drone cannot get to `camera_m`, or does not see the target from there"
               : "no place that the camera drone can get to has the target in sight; " + planning.result.refusal;
  }
  for (const View& view : views.lit) {
    std::vector<View> stops = {view};
    if (&view == &views.lit.back()) stops.insert(stops.end(), views.plain.begin(), views.plain.end());
    tours.add(stops);
  }
  const bool covers = options.plain_photos == PlainPhotos::cover;
  if (plan.tours == 0 && !covers) return kNoRoomForLamp;
  judge_views(planning, job, covers || views.lit.size() > 1);
  ViewPlan& result = planning.result;
  if (const auto unlit = std::ssize(views.lit) - plan.tours; plan.tours > 0 && unlit > 0)
    result.shortfalls.push_back(fmt::format("at {} of the {} views, {}", unlit, views.lit.size(), kNoRoomForLamp));
  if (!covers && views.lit.size() == 1 && result.coverage < kEnoughCoverage)
    result.warnings.push_back(fmt::format("the camera's one view shows {:.0f}% of the target", 100 * result.coverage));
  return result.refusal;
}

}  // namespace

void check_lamp_options(const PhotoTarget& target, const LightPlanOptions& options) {
  const PlanOptions& scene = options.scene;
  check_plan_options(target, of_camera(scene));
  require(scene.starts_m.size() <= 2 &&
              std::ranges::all_of(scene.starts_m,
                                  [&](const Vector3& at_m) { return (at_m - target.box.center_m).norm() <= 1000; }),
          "give `starts_m` for the camera, and once more for the lamp, within 500 m of the target");
  require_within(options.lamp.max_tours, 1, 1000, "`max_tours`");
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
  PlanOptions scene = of_camera(options.scene);
  const double camera_m = options.camera_m ? (*options.camera_m - target.box.center_m).norm() : 0;
  const double nearest_m = 4 * drone_of(scene.vehicle).planned_clearance_m();
  scene.least_reach_m =
      std::max(camera_m, kFarthestLampShare * options.lamp.distance_m.value_or(std::max(camera_m, nearest_m)));
  if (options.scene.starts_m.size() == 2)
    scene.least_reach_m =
        std::max(scene.least_reach_m, extent_of(target.box).exteriorDistance(options.scene.starts_m[1]));
  return scene;
}

LampPlan plan_lights(ViewPlanning& planning, const LightPlanOptions& options, const Job& job) {
  job.start("choose the view and the lights");
  LampPlan plan{.method = options.lamp.method, .device = planning.backend.kind};
  ViewPlan& result = planning.result;
  if (result.refusal.empty()) result.refusal = plan_tours(planning, options, job, plan);
  suggest_next_scan(planning);
  sign_off(planning, job);
  plan.refusal = result.refusal.empty() && plan.tours == 0 ? kNoRoomForLamp : result.refusal;
  plan.warnings = result.warnings;
  plan.shortfalls = plan.refusal.empty() ? result.shortfalls : std::vector{plan.refusal};
  plan.check = result.check;
  plan.next_scan = result.next_scan;
  if (!plan.refusal.empty()) return plan;
  plan.flight = result.flight;
  plan.coverage = result.coverage;
  plan.min_clearance_m = result.min_clearance_m;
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
