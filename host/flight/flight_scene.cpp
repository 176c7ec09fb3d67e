#include "host/flight/flight_scene.h"

#include <fmt/format.h>

#include "host/base/file.h"
#include "host/base/require.h"
#include "host/check/check_plan.h"
#include "host/flight/detour.h"
#include "host/flight/fly.h"
#include "host/geometry/cloud.h"
#include "host/geometry/keep_out.h"
#include "host/locate/site_surface.h"
#include "host/plan/path/flight_plan.h"

namespace vestige::flight {
namespace {

constexpr double kRoomRoundFlightM = 6;

}  // namespace

FlightPlan chosen_plan(FlightPlan plan, const FlightOptions& options, std::vector<std::string>& warnings) {
  require(!plan.on_ground ||
              (plan.fence.is_level() && !plan.lamp && !plan.cameras.empty() && plan.cameras.front().ground_m),
          "a ground robot's plan needs a level fence and a floor, and has no lamp");
  require(!plan.cameras.empty(), "the plan has no camera drone");
  if (options.route < 0 || options.route >= std::ssize(plan.cameras))
    throw InputError(
        fmt::format("`route` must name one of the plan's camera drones, of which there are {}", plan.cameras.size()));
  require(options.team_radios.size() < plan.cameras.size() && (options.team_radios.empty() || !has_lamp(plan)),
          "`team_radios` takes one for each other camera of a plan that has no lamp");
  if (const std::size_t others = plan.cameras.size() - 1; options.team_radios.size() < others) {
    warnings.push_back(fmt::format("the plan has {} camera drones, and this one will not know where {} are",
                                   plan.cameras.size(), options.team_radios.empty() ? "the others" : "all the others"));
  }
  std::vector<Sortie> sorties;
  for (Sortie& sortie : plan.sorties()) {
    if (options.route >= std::ssize(sortie.cameras)) continue;
    sortie.cameras = {sortie.cameras[options.route]};
    if (options.route > 0 || (sortie.lamp && sortie.lamp->legs.empty())) sortie.lamp.reset();
    require_within(sortie.tour, 0, 1000, "the number of a tour");
    if (!sortie.cameras.front().legs.empty() && photos_in(sortie) > 0) sorties.push_back(std::move(sortie));
  }
  require(!sorties.empty(), "the plan has no photo for this drone");
  plan = plan::with_sorties(std::move(plan), std::move(sorties));
  plan::for_each_leg(plan, [](const Leg& leg) {
    const auto is_somewhere = [](const Vector3& at_m) { return at_m.norm() < 2 * kFarthestPositionM; };
    require(!leg.path_m.empty() && std::ranges::all_of(leg.path_m, is_somewhere) && is_somewhere(leg.aim_m),
            "each leg of the plan needs a path and an aim, in metres");
  });
  check_drone(plan.drone);
  if (options.fence) plan.fence = plan::overridden(plan.fence, *options.fence);
  return plan;
}

std::vector<FlightOptions> team_options(const FlightPlan& plan, const FlightOptions& options) {
  require(!has_lamp(plan) && options.starts.empty() && options.photos_before == 0,
          "a team flies a plan without a lamp, from the plan's own starts");
  std::vector<FlightOptions> each;
  for (int route = 0; route < std::ssize(plan.cameras); ++route) {
    const auto has_photos = [&](const Sortie& sortie) {
      return route < std::ssize(sortie.cameras) && !sortie.cameras[route].legs.empty();
    };
    if (std::ranges::any_of(plan.sorties(), has_photos)) each.emplace_back(options).route = route;
  }
  require(!each.empty(), "the plan has no photo");
  return each;
}

PlanCheck require_safe(const Site& site, FlightPlan plan, const FlightOptions& options, const Job& job) {
  job.start("check the plan");
  if (options.fence) plan.fence = plan::overridden(plan.fence, *options.fence);
  plan::check_fence(plan.fence);
  PlanCheck check = check::check_plan(site, plan, job);
  if (!check.is_safe()) throw InputError("the plan fails its check: " + check::summary_of(check.violations));
  return check;
}

bool has_lamp(const FlightPlan& plan) {
  return std::ranges::any_of(plan.sorties(), [](const Sortie& sortie) { return sortie.lamp.has_value(); });
}

void check_drone(const Drone& drone) {
  require_within(drone.radius_m, 0.02, 1.5, "`radius_m`");
  require_within(drone.speed_mps, 0.01, 100, "`speed_mps`");
  require_within(drone.acceleration_mps2, 0.2, 10, "`acceleration_mps2`");
  require_within(drone.margin_m, 0, 2.2, "`margin_m`");
}

void check_flight_options(const FlightOptions& options, bool has_lamp) {
  require(options.starts.size() <= (has_lamp && options.radio == nullptr ? 2 : 1),
          "`starts` takes one for each drone that is flown, and no more");
  require(options.radio != nullptr || options.role == Role::camera, "the lamp's `role` needs a `radio`");
  require(options.radio == nullptr || has_lamp, "`role` and `radio` are for a plan with a lamp drone");
  if (options.fence) plan::check_fence(*options.fence);
  require_within(100 * options.limits.least_battery, 0, 100, "`least_battery`, in per cent,");
  require_within(options.limits.settle_m, 0.01, 1, "`settle_m`");
  require_within(options.limits.wait_s, 1, 86'400, "`wait_s`");
  require_within(options.limits.linger_s, 0, 86'400, "`linger_s`");
  require(options.photos_before >= 0, "`photos_before` must be 0 or more");
}

site::Model model_near(const Site& site, const Bounds& flown_m, std::optional<double> voxel_m,
                       std::vector<Vector3> starts_m, const Job& job) {
  constexpr double kScannerReachM = 30;
  constexpr double kMeshVoxelM = 0.09;  // The distance field's finest.
  const site::ModelDetail detail{std::max(voxel_m.value_or(0), kMeshVoxelM),
                                 flown_m.center(),
                                 {},
                                 std::move(starts_m),
                                 geometry::grown(flown_m, kScannerReachM)};
  site::Model model = site::model_within(site.geometry(), geometry::grown(flown_m, kRoomRoundFlightM), detail, job);
  blaming(site.geometry().name, [&] {
    require(model && !model->shell.triangles.empty(),
            "the site has nothing near the plan; are both in the same frame?");
  });
  return model;
}

plan::Airspace airspace_in(const site::SiteModel& model, const Bounds& region_m, const Drone& drone, const Fence& fence,
                           const map::UnseenSpace* forbidden, const std::optional<map::Band>& band) {
  return {
      map::make_distance_field(
          model.obstacles(), model.voxel_m(), region_m.translated(-model.origin_m()),
          {.unseen = forbidden, .keep_outs = geometry::beyond_margin(fence.keep_outs, drone.margin_m), .band = band}),
      drone.planned_clearance_m(), fence};
}

FlightScene::FlightScene(const Site& site, FlightPlan site_plan, const FlightOptions& options, const Job& job)
    : plan_in_site(std::move(site_plan)) {
  constexpr double kFarthestAimM = 60;
  check_flight_options(options, has_lamp(plan_in_site));
  require(options.locate != Locate::slam, "`locate` slam is for a coverage flight");
  Bounds flown_m = plan::extent_of(plan_in_site);
  for (const RoughPose& start : options.starts) flown_m.extend(start.position_m);
  require(flown_m.diagonal().norm() <= 2000, "the plan and the `starts` span over 2 km; give both in the site's frame");
  Bounds shown_m = flown_m;
  plan::for_each_leg(plan_in_site, [&](const Leg& leg) {
    if (flown_m.exteriorDistance(leg.aim_m) < kFarthestAimM) shown_m.extend(leg.aim_m);
  });
  model = model_near(site, shown_m, plan_in_site.site.voxel_m, {plan_in_site.cameras.front().start_m()}, job);
  origin_m = model->origin_m();
  plan = plan_in_site.moved_by(-origin_m);
  const Bounds region_m = geometry::grown(flown_m, kRoomRoundFlightM);
  unseen = site::unseen_space_of(site.geometry(), *model, region_m.translated(-origin_m),
                                 plan.site.beam_gap_m.value_or(map::kUsualBeamGapM));
  if (plan.on_ground)
    band = plan::band_of({plan.drone.radius_m, plan.drone.margin_m, 1, plan.fence, plan.cameras.front().ground_m},
                         model->voxel_m());
  airspace = airspace_in(*model, region_m, plan.drone, plan.fence,
                         unseen && !plan.site.assumes_free ? &*unseen : nullptr, band);
  if (options.locate.value_or(Locate::laser) != Locate::laser) return;
  laser_map = std::make_unique<locate::LocatorMap>(
      site.kind() == SiteKind::mesh ? site::surfels_of(model->shell, locate::kMeshSurfelGapM) : model->surface,
      job.backend());
}

void FlightScene::check_stops() const {
  const plan::Airspace& space = airspace.value();
  plan::for_each_route(plan, [&](const Route& route) {
    for (const Leg& leg : route.legs) {
      const Vector3& stop_m = leg.path_m.back();
      if (is_flyable({stop_m}, space, plan.drone, {})) continue;
      throw InputError(
          fmt::format("the stop at {:.2f} is too near an obstacle of this site, or unseen space; plan "
                      "again, with a wider `margin_m` if the site is the same",
                      fmt::join(Vector3(stop_m + origin_m), ", ")));
    }
  });
}

}  // namespace vestige::flight
