#include "host/survey/flown_target.h"

#include <fmt/core.h>

#include "host/io/image/image_file.h"
#include "host/io/image/jpeg.h"
#include "host/io/rti/lamp_log.h"
#include "host/pipeline/model_files.h"
#include "host/report/flight_image.h"
#include "host/report/model_html.h"
#include "host/rti/basis.h"
#include "host/rti/logged_poses.h"
#include "host/sim/coverage_flight.h"
#include "host/sim/judge_capture.h"
#include "host/survey/fit_target.h"
#include "host/survey/planned_target.h"

namespace vestige::survey {
namespace {

using report::TargetResult;

void add_notes(const std::vector<std::string>& warnings, const std::vector<std::string>& shortfalls,
               TargetResult& result) {
  for (const std::string& warning : warnings) {
    if (std::ranges::count(result.report.warnings, warning) == 0) result.report.warnings.push_back(warning);
  }
  for (const std::string& shortfall : shortfalls) result.fall_short(shortfall);
}

void fit_lit_photos(const sim::SimulatedFlight& flown, const plan::Target& target, FlightReport& flight,
                    TargetResult& result, const Run& run) {
  LampLog lamps = flown.lamps;
  for (std::size_t i = 0; i < lamps.photos.size(); ++i) lamps.photos[i].file = io::lit_photo_name(i);
  rti::Capture capture = rti::capture_of(flown.lit_photos, {.lamps = lamps});
  const Crop crop = rti::crop_to(target.surface, lamps, flown.lit_photos.front().shape);
  std::string fault = rti::fault_of_lights(Basis::ptm, capture.lights());
  if (fault.empty()) fault = fit_target(capture, {.crop = crop, .align = true}, {}, result, run);
  if (!fault.empty()) return result.fall_short("there is no relightable image: " + fault.substr(0, fault.find(';')));
  sim::judge_fit(flown, target, capture, crop,
                 io::read_image(run.output.path_for(folder_of(result.report.name) / "normals.png")), flight);
}

void write_photos(const Flight& flown, TargetResult& result, const Run& run) {
  const Path folder = folder_of(result.report.name) / "photos";
  std::size_t lights = 0;
  std::size_t views = 0;
  for (const FlownPhoto& photo : flown.report.photos) {
    const std::string name = photo.lamp_m ? io::lit_photo_name(lights) : fmt::format("view_{:02}.jpg", views + 1);
    const Image& image = photo.lamp_m ? flown.lit_photos[lights++] : flown.plain_photos[views++];
    write_file(run.output.path_for(folder / name), io::encode_jpeg(image, 95));
    result.add_thumbnail(name, image);
  }
  if (lights > 0) io::write_light_files(run.output.path_for(folder / "lamps.yaml").parent_path(), flown.lamps);
}

void draw(const PlannedTarget& planned, const sim::SimulatedFlight& flown, TargetResult& result) {
  const report::FlightDrawing flown_only{.camera_trajectory_m = flown.truth.trajectories_m[0],
                                         .lamp_trajectory_m = flown.truth.trajectories_m[1]};
  report::FlightDrawing drawing = flown_only.moved_by(flown.origin_m);
  drawing.name = result.report.name;
  drawing.box = planned.target.box;
  drawing.camera = planned.flight.camera;
  for (const PlannedView& view : planned.views) {
    drawing.world_from_views.push_back(view.world_from_camera);
    drawing.aims_m.push_back(view.aim_m);
  }
  for (const LoggedPhoto& photo : flown.lamps.photos) drawing.lights_m.push_back(photo.lamp_m);
  for (const auto& [position_m, reason, moved_to_m] : planned.changed_lights) {
    if (moved_to_m) continue;
    drawing.dropped_lights_m.push_back(position_m);
    result.dropped_light_reasons.push_back(reason);
  }
  result.flight_svg = report::flight_image(*flown.world, drawing.moved_by(-flown.origin_m));
  result.drawing = std::move(drawing);
}

FlightReport& report_flight(const PlannedTarget& planned, const sim::SimulatedFlight& flown, TargetReport& report) {
  report.photos = static_cast<int>(flown.report.photos.size());
  report.lights_planned = planned.flight.lamp ? static_cast<int>(planned.flight.lamp->legs.size()) : 0;
  report.lights_reached = static_cast<int>(flown.lit_photos.size());
  FlightReport& flight = report.flight.emplace(sim::judge_flight(flown, planned.flight, planned.target));
  for (const PlannedView& view : planned.views) flight.world_from_views.push_back(view.world_from_camera);
  for (const ChangedLight& light : planned.changed_lights)
    ++(light.moved_to_m ? flight.lights_moved : flight.lights_dropped);
  return flight;
}

/// Returns why nothing flew.
std::string photograph(const TargetSpec& target, const Site& site, const SiteFile& file,
                       const SimulatorOptions& simulator, TargetResult& result, const Run& run) {
  const PlannedTarget planned = run.stage("plan views and lights", target.name, Runs::on_device,
                                          [&] { return plan_target(target, site, file, run.job); });
  if (!planned.refusal.empty()) return planned.refusal;
  const FlightOptions flying{.locate = file.localizes ? std::nullopt : std::optional(Locate::gps)};
  const sim::SimulatedFlight flown = run.stage("fly (simulated)", target.name, Runs::on_device, [&] {
    return sim::simulate_flight(site, planned.flight, flying, simulator, run.job);
  });
  run.split_off("render photos (simulated)", flown.truth.render_s);
  add_notes(planned.warnings, planned.shortfalls, result);
  add_notes(flown.report.warnings, flown.report.shortfalls, result);
  FlightReport& flight = report_flight(planned, flown, result.report);
  // The plan knows only the site, and the simulator may know better.
  double planned_coverage = 0;
  for (const PlannedView& view : planned.views) planned_coverage += view.added;
  if (target.wants_photos && flown.report.ending == Ending::done && flight.coverage < 0.9 * planned_coverage)
    result.fall_short(fmt::format("the photos show {:.0f}% of the target, where {:.0f}% was planned",
                                  std::floor(100 * flight.coverage), 100 * planned_coverage));
  if (!flown.lit_photos.empty()) fit_lit_photos(flown, planned.target, flight, result, run);
  return run.stage("write", target.name, Runs::on_cpu, [&] {
    write_photos(flown, result, run);
    write_plan(planned.flight, file, folder_of(target.name), run);
    draw(planned, flown, result);
    return std::string();
  });
}

/// Likewise.
std::string model(const TargetSpec& target, const Site& site, const SiteFile& file, const SimulatorOptions& simulator,
                  TargetResult& result, const Run& run) {
  const sim::ModelFlight flight = run.stage("fly a model (simulated)", target.name, Runs::on_device, [&] {
    return sim::fly_coverage(site, {{TargetKind::surface, target.box.value()}, file.planning, file.scanning}, simulator,
                             run.job);
  });
  if (!flight.report.refusal.empty()) return "there is no model: " + flight.report.refusal;
  add_notes(flight.report.warnings, flight.report.shortfalls, result);
  result.report.model = flight.report;
  const Path folder = folder_of(target.name) / "model";
  pipeline::write_model(run.output.path_for(folder / "map.ply").parent_path(), flight);
  if (!flight.plan.cameras.empty()) write_plan(flight.plan, file, folder, run);
  result.model_html = report::model_html(flight);
  if (result.drawing && !result.report.flight)
    result.drawing->camera_trajectory_m =
        report::FlightDrawing{.camera_trajectory_m = flight.trajectory_m}.moved_by(flight.origin_m).camera_trajectory_m;
  return "";
}

}  // namespace

TargetResult fly_target(const TargetSpec& target, const Site& site, const SiteFile& file,
                        const SimulatorOptions& simulator, const Run& run) {
  TargetResult result{.report = {.name = target.name, .simulated = true},
                      .drawing = report::FlightDrawing{.name = target.name, .box = target.box.value()}};
  // What a command refuses as bad input is here the failure of one target, so that the others finish.
  const auto attempt = [&](const auto& capture) {
    std::string refusal;
    try {
      refusal = capture(target, site, file, simulator, result, run);
    } catch (const InputError& error) {
      refusal = error.what();
    }
    if (!refusal.empty()) result.fall_short(refusal);
  };
  const bool wants_images = target.wants_photos || target.wants_rti;
  if (wants_images) attempt(photograph);
  if (target.wants_model && (result.report.flight || !wants_images)) attempt(model);
  if (!result.report.flight && !result.report.model) result.report.status = TargetStatus::failed;
  return result;
}

}  // namespace vestige::survey
