#include "host/survey/modelled_target.h"

#include "host/report/model_html.h"
#include "host/survey/site_stages.h"

namespace vestige::survey {

void model_target(const plan::Mission& mission, const site::SiteModel& model, const geometry::World& world,
                  const SiteFile& site, const Run& run, TargetResult& result) {
  const Vector3 start_m = mission.camera_paths_m.front().front();
  const pipeline::ModelFlight flight = run.stage("fly a model (simulated)", result.report.name, Runs::on_device, [&] {
    plan::Airspace airspace(mission.obstacles, mission.drone.planned_clearance_m());
    airspace.start_from(start_m);
    plan::Sightlines sightlines(model.solid, model.map.voxel_m, run.backend);
    return pipeline::fly_model(
        {world, mission.target, airspace, sightlines, origin_of(model), start_m, mission.drone, site.disturbances},
        site.scanning, {}, {}, run.backend, run.options.seed);
  });
  if (!flight.report.refusal.empty()) {
    result.fall_short("there is no model: " + flight.report.refusal);
    if (!result.report.flight) result.report.status = TargetStatus::failed;
    return;
  }
  const CoverageReport& report = result.report.model.emplace(flight.report);
  for (const std::string& shortfall : report.shortfalls) result.fall_short(shortfall);
  result.report.warnings.insert(result.report.warnings.end(), report.warnings.begin(), report.warnings.end());
  const Path folder = run.output.path_for(result.folder() / "model" / "map.ply").parent_path();
  pipeline::write_model(folder, flight, origin_of(model));
  const FlightPlan plan{.site = {{run.output.path_for("site.vmap")}},
                        .camera = site.scanning.camera,
                        .drone = mission.drone,
                        .cameras = {flight.round}};
  if (!flight.round.legs.empty()) write_file(folder / "plan.json", to_json(plan.moved_by(origin_of(model)), folder));
  result.model_html = pipeline::model_html(flight);
  if (result.drawing && !result.report.flight) result.drawing->camera_track_m = flight.track_m;
}

}  // namespace vestige::survey
