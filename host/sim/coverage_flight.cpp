#include "host/sim/coverage_flight.h"

#include "host/base/require.h"
#include "host/plan/path/flight_plan.h"
#include "host/plan/view/plan_options.h"
#include "host/plan/view/sign_off.h"
#include "host/plan/view/start.h"

namespace vestige {
namespace sim {
namespace {

void check_coverage_options(const PhotoTarget& target, const PlanOptions& scene, const ScanningOptions& options) {
  plan::check_plan_options(target, scene);
  require(scene.vehicles == 1 && !scene.vehicle.floor_m, "a model is flown by one drone, in a site that is known");
  plan::check_scanning(options, scene.vehicle);
}

/// With a region that holds the orbit and no more.
PlanOptions orbit_options(const CoverageSetup& setup) {
  PlanOptions scene = setup.scene;
  scene.views = {.camera = setup.scanning.camera};
  check_coverage_options(setup.target, scene, setup.scanning);
  const Bounds box_m = plan::extent_of(setup.target.box);
  scene.views.max_distance_m = scene.least_reach_m =
      2 * plan::scanning_distance_m(setup.scanning, box_m, plan::drone_of(scene.vehicle)) +
      box_m.sizes().head<2>().maxCoeff() / 2;
  return scene;
}

/// A hollow thing is best seen from within, but that is not the side that is meant.
void start_outside(plan::ViewPlanning& planning, const ScanningOptions& options) {
  if (!planning.target.contains(planning.options.starts_m.front())) return;
  const plan::ScanSetup setup(options, planning.target, plan::drone_of(planning.options.vehicle));
  plan::Airspace& airspace = planning.airspace.value();
  for (int quarter = 2; quarter < 6; ++quarter) {
    const Vector3 outside_m = airspace.at_allowed_height(setup.on_orbit_m(radians(90 * quarter), setup.low_m));
    if (!airspace.is_clear(outside_m) ||
        planning.sightlines.value().share_open_from(outside_m, planning.target.sample(200)) < 0.05)
      continue;
    airspace.start_from(outside_m);
    const std::optional<plan::Start> start =
        plan::start_near(planning, outside_m, false, [](const plan::Start&) { return true; });
    planning.starts = {start.value_or(plan::Start{outside_m})};
    return;
  }
}

ModelFlight fly_in(plan::ViewPlanning& planning, const CoverageSetup& setup, const SimulatorOptions& simulator,
                   const Job& job) {
  if (!planning.result.refusal.empty()) return {{.refusal = planning.result.refusal}};
  const plan::Airspace& airspace = planning.airspace.value();
  plan::Sightlines& sightlines = planning.sightlines.value();
  const Vector3 origin_m = planning.model->origin_m();
  const auto world = simulator.world.triangles.empty() ? planning.world : site::world_of(simulator.world, origin_m);
  const ModelScene scene{*world,
                         planning.target,
                         airspace,
                         sightlines,
                         origin_m,
                         planning.starts.front().position_m,
                         plan::drone_of(planning.options.vehicle),
                         simulator.disturbances,
                         setup.is_the_cylinder};
  job.start("fly (simulated)");
  const auto on_shot = [&](const StereoRig& rig, double time_s, const flight::StereoShot& shot) {
    if (setup.on_shot) setup.on_shot(rig, time_s, shot);
    job.progress(time_s, std::min(setup.scanning.max_time_s, time_s + 30));  // How long it will fly is not known.
  };
  ModelFlight flight = fly_model(scene, setup.scanning, on_shot, planning.backend, planning.seed);
  flight.origin_m = origin_m;
  if (flight.route.legs.empty()) return flight;
  plan::add_sortie(planning, {.cameras = {planning.from_pad(flight.route, planning.starts.front())}});
  plan::sign_off(planning, job);
  flight.plan = planning.result.flight;
  flight.check = planning.result.check;
  if (!planning.result.refusal.empty())
    flight.report.shortfalls.push_back("there is no plan to fly: " + planning.result.refusal);
  return flight;
}

}  // namespace

void check_coverage(const CoverageSetup& setup) { orbit_options(setup); }

std::shared_ptr<plan::ViewPlanning> plan_orbit(const Site& site, const CoverageSetup& setup, const Job& job) {
  auto planning = std::make_shared<plan::ViewPlanning>(site, setup.target, orbit_options(setup), job);
  if (!planning->result.refusal.empty()) return planning;
  if (setup.scene.starts_m.empty()) start_outside(*planning, setup.scanning);
  if (planning->model->stations_m.empty())
    plan::keep_exposed(planning->target, planning->airspace.value(), planning->sightlines.value());
  if (planning->target.surface.empty())
    planning->result.refusal = "the target is walled in: the drone cannot get to where it is in sight";
  return planning;
}

ModelFlight fly_coverage(const Site& site, const CoverageSetup& setup, const SimulatorOptions& simulator,
                         const Job& job) {
  const auto shared = plan_orbit(site, setup, job);
  plan::ViewPlanning& planning = *shared;
  ModelFlight flight = fly_in(planning, setup, simulator, job);
  flight.planning = shared;
  CoverageReport& report = flight.report;
  report.method = setup.scanning.method;
  report.device = planning.backend.kind;
  report.warnings.insert(report.warnings.begin(), planning.result.warnings.begin(), planning.result.warnings.end());
  if (!report.refusal.empty()) report.shortfalls = {report.refusal};
  return flight;
}

}  // namespace sim

std::string name_of(CoverageMethod method) {
  constexpr std::array kNames = {"gain", "helix", "rescan", "vertical"};
  return kNames.at(static_cast<int>(method));
}

}  // namespace vestige
