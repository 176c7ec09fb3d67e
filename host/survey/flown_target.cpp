#include "host/survey/flown_target.h"

#include <fmt/core.h>

#include "host/io/image/image_file.h"
#include "host/io/image/jpeg.h"
#include "host/io/rti/lamp_log.h"
#include "host/pipeline/flight_record.h"
#include "host/pipeline/model_files.h"
#include "host/plan/path/flight_plan.h"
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

void fit_tour(const sim::SimulatedFlight& flown, int tour, const plan::Target& target, FlightReport& flight,
              TargetResult& result, const Run& run) {
  const std::vector<Image>& photos = flown.tours[tour].photos;
  if (photos.empty()) return;
  LampLog lamps = flown.tours[tour].lamps;
  for (std::size_t i = 0; i < lamps.photos.size(); ++i) lamps.photos[i].file = io::lit_photo_name(i);
  rti::Capture capture = rti::capture_of(photos, {.lamps = lamps});
  const Crop crop = rti::crop_to(target.surface, lamps, photos.front().shape);
  std::string fault = rti::fault_of_lights(Basis::ptm, capture.lights());
  if (fault.empty()) fault = fit_target(capture, tour, {.crop = crop, .align = true}, {}, result, run);
  if (!fault.empty()) {
    return result.fall_short(fmt::format("there is no relightable image{}: {}",
                                         tour == 0 ? "" : fmt::format(" of tour {}", tour + 1),
                                         fault.substr(0, fault.find(';'))));
  }
  if (tour > 0) return;
  sim::judge_fit(flown, target, capture, crop,
                 io::read_image(run.output.path_for(folder_of(result.report.name) / "normals.png")), flight);
}

void write_photos(const Flight& flown, TargetResult& result, const Run& run) {
  const Path folder = folder_of(result.report.name) / "photos";
  const auto write = [&](const Path& name, const Image& image) {
    write_file(run.output.path_for(folder / name), io::encode_jpeg(image, 95));
    result.add_thumbnail(name, image);
  };
  for (std::size_t i = 0; i < flown.plain_photos.size(); ++i)
    write(fmt::format("view_{:02}.jpg", i + 1), flown.plain_photos[i]);
  for (int tour = 0; tour < std::ssize(flown.tours); ++tour) {
    const auto& [photos, lamps] = flown.tours[tour];
    for (std::size_t i = 0; i < photos.size(); ++i) write(io::folder_of_tour(tour) / io::lit_photo_name(i), photos[i]);
    io::write_light_files(run.output.path_for(folder / io::folder_of_tour(tour) / "lamps.yaml").parent_path(), lamps);
  }
  pipeline::write_trajectories(run.output.path_for(folder / "flight"), flown);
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
  for (const FlownPhoto& photo : flown.report.photos) {
    if (photo.lamp_m) drawing.lights_m.push_back(*photo.lamp_m);
  }
  for (const auto& [position_m, reason, moved_to_m] : planned.changed_lights) {
    if (moved_to_m) continue;
    drawing.dropped_lights_m.push_back(position_m);
    result.dropped_light_reasons.push_back(reason);
  }
  result.flight_svg = report::flight_image(*flown.world, drawing.moved_by(-flown.origin_m));
  result.drawing = std::move(drawing);
}

FlightReport& report_flight(const PlannedTarget& planned, const sim::SimulatedFlight& flown, const ViewOptions& views,
                            TargetReport& report) {
  report.photos = static_cast<int>(flown.report.photos.size());
  report.lights_planned = static_cast<int>(plan::lights_of(planned.flight).size());
  report.lights_reached = planned.approval.lights_reached;
  FlightReport& flight = report.flight.emplace(sim::judge_flight(flown, planned.flight, planned.target, views));
  for (const PlannedView& view : planned.views) flight.world_from_views.push_back(view.world_from_camera);
  for (const ChangedLight& light : planned.changed_lights)
    ++(light.moved_to_m ? flight.lights_moved : flight.lights_dropped);
  return flight;
}

/// Returns why nothing flew.
std::string photograph(const TargetSpec& target, const Site& site, const SiteFile& file,
                       const SimulatorOptions& simulator, TargetResult& result, const Run& run) {
  PlannedTarget planned = run.stage("plan views and lights", target.name, Runs::on_device,
                                    [&] { return plan_target(target, site, file, run.job); });
  add_notes(planned.warnings, {}, result);
  if (!planned.refusal.empty()) return planned.refusal;
  const FlightOptions flying{.locate = file.localizes ? std::nullopt : std::optional(Locate::gps)};
  const sim::SimulatedFlight flown = run.stage("fly (simulated)", target.name, Runs::on_device, [&] {
    return sim::simulate_flight(site, planned.flight, flying, simulator, run.job);
  });
  run.split_off("render photos (simulated)", flown.truth.render_s);
  add_notes({}, planned.shortfalls, result);
  add_notes(flown.report.warnings, flown.report.shortfalls, result);
  pipeline::add_flight(flown, site, run.job, planned.approval);
  FlightReport& flight = report_flight(planned, flown, file.planning.views, result.report);
  // The plan knows only the site, and the simulator may know better.
  double planned_coverage = 0;
  for (const PlannedView& view : planned.views) planned_coverage += view.added;
  if (target.wants_photos && flown.report.ending == Ending::done && flight.coverage < 0.9 * planned_coverage)
    result.fall_short(fmt::format("the photos show {:.0f}% of the target, where {:.0f}% was planned",
                                  std::floor(100 * flight.coverage), 100 * planned_coverage));
  for (int tour = 0; tour < std::ssize(flown.tours); ++tour) fit_tour(flown, tour, planned.target, flight, result, run);
  return run.stage("write", target.name, Runs::on_cpu, [&] {
    write_photos(flown, result, run);
    write_plan(planned.flight, file, folder_of(target.name), run);
    draw(planned, flown, result);
    result.approval_html = report::approval_html(planned.approval);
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
