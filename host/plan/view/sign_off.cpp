#include "host/plan/view/sign_off.h"

#include "host/check/check_plan.h"
#include "host/geometry/cloud.h"
#include "host/plan/path/fleet.h"
#include "host/plan/path/flight_plan.h"

namespace vestige::plan {
namespace {

/// In the site's frame. It names no file.
FlightPlan flight_plan_of(const ViewPlanning& planning) {
  const site::Geometry& site = planning.site.geometry();
  FlightPlan plan{.site = {.voxel_m = site.kind == SiteKind::mesh ? planning.result.voxel_m : site.voxel_m,
                           .assumes_free = planning.result.assumes_free,
                           .mesh = site.mesh_options},
                  .camera = planning.options.views.camera,
                  .drone = planning.drone(),
                  .fence = planning.options.vehicle.fence,
                  .on_ground = planning.options.vehicle.floor_m.has_value(),
                  .lights_asked = planning.lights_asked};
  // Whoever flies it must not find unseen space that the planner's cells passed over.
  if (planning.unseen) plan.site.beam_gap_m = std::round(planning.unseen->sure_gap_m() * 1e6) / 1e6;
  return with_sorties(std::move(plan), planning.sorties).moved_by(planning.model->origin_m());
}

void list_routes(ViewPlanning& planning) {
  planning.paths_m.assign(planning.starts.size(), {});
  for (const Sortie& sortie : planning.sorties) {
    for (std::size_t i = 0; i < sortie.cameras.size(); ++i) {
      const Path path_m = path_of(sortie.cameras[i]);
      Path& whole_m = planning.paths_m[i];
      whole_m.insert(whole_m.end(), path_m.begin() + (whole_m.empty() ? 0 : 1), path_m.end());
    }
  }
  for (std::size_t i = 0; i < planning.paths_m.size(); ++i) {
    PlannedRoute route{planning.paths_m[i], length_m(planning.paths_m[i]), planning.sorties.front().cameras[i].delay_s};
    for (Vector3& point_m : route.path_m) point_m += planning.model->origin_m();
    planning.result.routes.push_back(std::move(route));
  }
}

/// What the planner was told of, besides the site, counts for the clearance as the site does.
void check_against_added(const ViewPlanning& planning, FlightPlan plan, const Job& job, PlanCheck& check) {
  if (planning.added.triangles.empty()) return;
  for_each_route(plan, [](Route& route) { route.takes_off = false; });
  const Site added =
      Site::from_mesh(geometry::relative_to(-planning.model->origin_m(), planning.added), {.mesh = {.is_room = true}});
  const PlanCheck more = check::check_plan(added, plan, job);
  if (more.min_clearance_m < check.min_clearance_m)
    std::tie(check.min_clearance_m, check.closest_m) = std::pair(more.min_clearance_m, more.closest_m);
  std::ranges::copy_if(more.violations, std::back_inserter(check.violations),
                       [](const Violation& violation) { return violation.kind == ViolationKind::obstacle; });
  for (std::size_t route = 0; route < check.profiles.size(); ++route) {
    std::vector<ClearanceSample>& samples = check.profiles[route].samples;
    for (std::size_t i = 0; i < samples.size(); ++i)
      samples[i].clearance_m = std::min(samples[i].clearance_m, more.profiles[route].samples[i].clearance_m);
  }
}

}  // namespace

PositionRule rule_past_pads(const ViewPlanning& planning, std::size_t vehicle) {
  if (planning.starts.size() < 2 || planning.options.vehicle.floor_m) return {};
  return [&starts = planning.starts, vehicle, drone = planning.drone()](const Vector3& at_m) {
    return std::ranges::all_of(starts, [&](const Start& other) {
      return &other == &starts[vehicle] || other.separation_from_m(at_m, drone) >= drone.planned_separation_m();
    });
  };
}

std::optional<Path> path_past_pads(const ViewPlanning& planning, std::size_t vehicle, const Vector3& from_m,
                                   const Vector3& to_m) {
  return planning.airspace.value().find_path(from_m, to_m, rule_past_pads(planning, vehicle));
}

void add_sortie(ViewPlanning& planning, Sortie sortie, const LegFinder& lamp_leg) {
  const std::size_t cameras = sortie.cameras.size();
  const auto find_leg = [&](std::size_t vehicle, const Vector3& from_m, const Vector3& to_m) -> std::optional<Leg> {
    if (vehicle == cameras) return lamp_leg(vehicle, from_m, to_m);
    std::optional<Path> path_m = path_past_pads(planning, vehicle, from_m, to_m);
    return path_m ? std::optional(Leg{std::move(*path_m)}) : std::nullopt;
  };
  const VehicleOptions& vehicle = planning.options.vehicle;
  std::vector<Sortie> parts =
      split_for_battery(std::move(sortie), planning.drone(), vehicle.floor_m ? INFINITY : vehicle.battery_s, find_leg);
  if (parts.empty())
    planning.result.refusal =
        "one battery does not last for the way to a stop and back; start nearer, or raise `battery_s`";
  for (Sortie& part : parts) {
    set_delays(part.cameras, planning.drone());
    planning.sorties.push_back(std::move(part));
  }
}

void sign_off(ViewPlanning& planning, const Job& job) {
  ViewPlan& result = planning.result;
  if (result.refusal.empty()) {
    job.start("check the plan");
    result.flight = flight_plan_of(planning);
    result.check = check::check_plan(planning.site, result.flight, job);
    // The mark turns the test for solids off, so only a plan that needs it gets it.
    if (planning.starts_in_room &&
        std::ranges::count(result.check.violations, ViolationKind::solid, &Violation::kind) > 0) {
      result.flight.site.mesh.is_room = true;
      result.check = check::check_plan(planning.site, result.flight, job);
    }
    check_against_added(planning, result.flight, job, result.check);
    result.min_clearance_m = result.check.min_clearance_m;
    std::ranges::copy(result.check.warnings, std::back_inserter(result.warnings));
    list_routes(planning);
    const auto is_unseen = [](const Violation& violation) { return violation.kind == ViolationKind::unseen; };
    if (result.check.is_safe()) return;
    if (result.simulated && std::ranges::all_of(result.check.violations, is_unseen)) {
      result.warnings.emplace_back(
          "the simulated flight enters space that no real beam has crossed, so it leaves no plan to fly; give "
          "`assumes_free` if you know that it is empty");
      return;
    }
    result.refusal = "the plan fails its check: " + check::summary_of(result.check.violations);
  }
  result.shortfalls = {result.refusal};
  result.views.clear();
  result.routes.clear();
  result.flight = {};
}

}  // namespace vestige::plan
