#include <fmt/core.h>

#include "host/base/json.h"
#include "host/base/outputs.h"
#include "host/io/mission/tsplib.h"
#include "host/report/lamp_html.h"
#include "host/pipeline/read_site.h"
#include "host/plan/view/view_planning.h"
#include "host/plan/light/lamp_tour.h"
#include "host/plan/path/flight_plan.h"
#include "host/plan/path/tour.h"
#include "host/rti/basis.h"
#include "host/sim/judge.h"

namespace vestige {
namespace pipeline {
namespace {

std::optional<plan::View> view_for_relighting(ViewPlanning& planning, const std::optional<Vector3>& camera_m) {
  ViewOptions options = planning.options.views;
  options.max_views = 1;
  plan::ViewSearch search(planning.target.sample(plan::kPlannedPoints), planning.scene(), options, planning.seed);
  if (!camera_m) {
    const std::vector<plan::Shot> shots = plan::choose_shots(search, true);
    return shots.empty() ? std::nullopt : std::optional(shots.front().view);
  }
  if (!search.want(plan::Shown(search.points().size()), 1, true)) return std::nullopt;
  const plan::View view = search.score({*camera_m - origin_of(planning.site.model)}).front();
  return view.score > 0 ? std::optional(view) : std::nullopt;
}

void judge_lights(ViewPlanning& planning, const plan::View& view, LampPlan& plan) {
  constexpr double kEnoughCoverage = 0.9;
  plan::for_each_leg(plan.flight, [&](const Leg& leg) {
    plan.min_clearance_m = std::min(plan.min_clearance_m, sim::least_clearance_m(*planning.world, leg.path_m));
  });
  plan.coverage = plan::share_of(
      plan::points_shown(planning.target.surface, view.pose(), planning.options.views, planning.scene().exact));
  if (plan.coverage < kEnoughCoverage)
    plan.warnings.push_back(fmt::format("the camera's one view shows {:.0f}% of the target", 100 * plan.coverage));
  const std::vector<Leg>& legs = plan.flight.lamp.value().legs;
  std::vector<Vector3> lights(legs.size());
  std::ranges::transform(legs, lights.begin(), [&](const Leg& leg) -> Vector3 {
    return lights_from_world(view.pose()) * (leg.path_m.back() - view.aim_m).normalized();
  });
  if (const std::string fault = rti::fault_of_lights(Basis::ptm, lights); !fault.empty())
    plan.shortfalls.push_back("the lights that are left cannot fix the fit: " + fault);
}

/// Returns why there is no plan.
std::string plan_tour_in(ViewPlanning& planning, const LampPlanOptions& options, LampPlan& plan) {
  if (!planning.result.refusal.empty()) return planning.result.refusal;
  const plan::Airspace& airspace = planning.airspace.value();
  const Vector3& start_m = planning.options.starts_m.front();
  const std::optional<plan::View> view = view_for_relighting(planning, options.camera_m);
  const std::optional<plan::Path> approach_m = view ? airspace.find_path(start_m, view->position_m) : std::nullopt;
  if (!view || !approach_m) {
    return options.camera_m ? "the camera drone cannot get to `camera_m`, or does not see the target from there"
                            : "no place that the camera drone can get to has the target in sight";
  }
  FlightPlan& flight = plan.flight = planning.flight_plan();
  flight.cameras = {
      {{{*approach_m, true, view->aim_m}}, {{approach_m->rbegin(), approach_m->rend()}, true, view->aim_m}}};
  plan::LampTour tour = plan::plan_lamp_tour(*view, flight.camera, planning.target, start_m, airspace,
                                             planning.sightlines.value(), flight.drone, options.lamp, planning.seed);
  const Vector3 origin_m = origin_of(planning.site.model);
  plan.distance_m = tour.distance_m;
  plan.changed = tour.changed;
  for (ChangedLight& light : plan.changed) {
    light.wanted_m += origin_m;
    if (light.moved_to_m) *light.moved_to_m += origin_m;
  }
  if (tour.legs.empty())
    return "the lamp drone has no room near the target; try another `lamp.distance_m` or a smaller `radius_m`";
  plan::add_lamp(tour, planning.target, *view, flight);
  judge_lights(planning, *view, plan);
  flight = flight.moved_by(origin_m);
  return "";
}

}  // namespace
}  // namespace pipeline

std::string name_of(TourMethod method) {
  constexpr std::array kNames = {"sppa", "sppa-lk", "fibonacci"};
  return kNames.at(static_cast<int>(method));
}

LampPlan plan_lights(const LampPlanOptions& options, const std::filesystem::path& output_folder,
                     const RunOptions& run) {
  using namespace pipeline;
  check_lamp_options(options);
  ViewPlanOptions scene = options.scene;
  const double camera_m = options.camera_m ? (*options.camera_m - scene.target.box.center_m).norm() : 0;
  const double nearest_m = 4 * (scene.vehicle.radius_m + scene.vehicle.margin_m);
  scene.least_reach_m =
      std::max(camera_m, plan::kFarthestLampShare * options.lamp.distance_m.value_or(std::max(camera_m, nearest_m)));
  const Job job(run);
  LampPlan plan{.method = options.lamp.method};
  const kernels::Backend& backend = job.backend(plan.warnings);
  plan.device = backend.kind;
  job.start("read site");
  PlanSite site = read_plan_site(scene, backend, plan.warnings);
  Outputs outputs(site.files);
  const Path folder = outputs.add_folder(output_folder, {"index.html", "plan.json", "lights.json"});
  ViewPlanning planning(std::move(site), scene, backend, run.seed);
  plan.warnings.insert(plan.warnings.end(), planning.result.warnings.begin(), planning.result.warnings.end());
  job.start("choose the view and the lights");
  plan.refusal = plan_tour_in(planning, options, plan);
  if (!plan.refusal.empty()) {
    plan.shortfalls = {plan.refusal};
    return plan;
  }
  write_file(folder / "index.html", lamp_page(plan, planning.site.model, planning.target.box));
  write_file(folder / "plan.json", to_json(plan.flight, output_folder));
  write_file(folder / "lights.json", to_json(plan));
  outputs.commit();
  return plan;
}

std::string to_json(const LampPlan& plan) {
  using namespace pipeline;
  const Round lamp = plan.flight.lamp.value_or(Round{});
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

Tour plan_tour(const std::filesystem::path& tsplib_file, const RunOptions& run) {
  const Job job(run);
  job.check_device();
  io::TspInstance instance = io::read_tsplib(tsplib_file);
  const plan::TourProblem problem{instance.size, std::move(instance.distance), std::move(instance.places)};
  Tour tour{plan::solve_tour(problem, {.kicks_per_place = 5, .most_kicks = 20'000}, run.seed)};
  tour.length = plan::tour_length(problem, tour.order);
  return tour;
}

std::string to_json(const Tour& tour) {
  const bool is_whole = tour.length == std::floor(tour.length);
  return text_of({{"length", is_whole ? Json(std::llround(tour.length)) : Json(tour.length)}, {"order", tour.order}});
}

}  // namespace vestige
