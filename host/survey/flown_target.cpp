#include "host/survey/flown_target.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/io/image/jpeg.h"
#include "host/io/rti/lp.h"
#include "host/plan/path/viewing.h"
#include "host/rti/basis.h"
#include "host/sim/judge.h"
#include "host/report/flight_image.h"
#include "host/survey/lit_photos.h"
#include "host/survey/modelled_target.h"
#include "host/survey/site_stages.h"
#include "kernels/runtime/median.h"

namespace vestige::survey {
namespace {

/// A mission that has been flown.
struct Flown {
  const plan::Mission& mission;
  const flight::FlightLog& log;
  const sim::Truth& truth;
  const geometry::World& world;
};

FlightReport measure(const Flown& flown, const Vector3& origin_m) {
  const auto& [mission, log, truth, world] = flown;
  FlightReport report{.coverage = sim::true_coverage(world, mission.target, mission.camera, truth.photo_poses),
                      .drone_radius_m = mission.drone.radius_m,
                      .min_clearance_m = truth.min_clearance_m,
                      .fov_intrusions = truth.fov_intrusions,
                      .duration_s = log.duration_s,
                      .length_m = plan::length_m(truth.tracks_m[0]) + plan::length_m(truth.tracks_m[1])};
  for (const plan::View& view : mission.views) {
    report.world_from_views.push_back(Eigen::Translation3d(origin_m) * view.pose());
  }
  if (std::isfinite(truth.min_separation_m)) report.min_separation_m = truth.min_separation_m;
  if (mission.lamp) {
    report.lights_moved = mission.lamp->moved();
    report.lights_dropped = static_cast<int>(mission.lamp->changed.size()) - report.lights_moved;
  }
  return report;
}

void note_shortfalls(const Flown& flown, const FlightReport& flight, TargetResult& result) {
  constexpr double kEnoughCoverage = 0.9;
  if (!flown.log.trouble.empty()) result.fall_short(flown.log.trouble);
  if (flight.coverage < kEnoughCoverage) {
    const std::string share = fmt::format("the photos show {:.0f}% of the target", std::floor(100 * flight.coverage));
    if (flown.mission.photos)
      result.fall_short(share + "; the rest is hidden from where the drone can fly, or needs more views than allowed");
    if (!flown.mission.photos) result.report.warnings.push_back(share + "; add 'photo' to its capture for more views");
  }
  for (const std::string& mishap : sim::mishaps_in(flown.truth, flight.drone_radius_m)) result.fall_short(mishap);
}

void note_doubts(const Flown& flown, const site::SiteModel& model, std::vector<std::string>& warnings) {
  constexpr double kNotableShare = 0.05;
  if (flown.mission.target.deepened_m > 0) {
    warnings.push_back(
        fmt::format("the box missed most of the surface near it, so it was deepened by {:.1f} m on both sides",
                    flown.mission.target.deepened_m));
  }
  double unseen = 0;
  for (const std::vector<Vector3>& track_m : flown.truth.tracks_m) {
    unseen += static_cast<double>(
        std::ranges::count_if(track_m, [&](const Vector3& at_m) { return !site::was_seen_free(model.map, at_m); }));
  }
  const double share = unseen / static_cast<double>(flown.truth.tracks_m[0].size() + flown.truth.tracks_m[1].size());
  if (model.knows_free_space && share >= kNotableShare) {
    warnings.push_back(fmt::format(
        "{:.0f}% of the flight was in space that no beam crossed; scan it before a real flight", 100 * share));
  }
}

/// For each photo the mean over a grid in the crop, against the true poses; then the median.
double alignment_error_px(const LitPhotos& lit, const sim::Truth& truth) {
  const Eigen::AlignedBox2d crop = lit.crop().cast<double>();
  std::vector<double> errors_px(lit.numbers().size());
  for (std::size_t i = 0; i < errors_px.size(); ++i) {
    const rti::Homography true_warp =
        lit.homography(truth.photo_poses[lit.numbers()[0]], truth.photo_poses[lit.numbers()[i]]);
    for (const double x : {0.1, 0.5, 0.9}) {
      for (const double y : {0.1, 0.5, 0.9}) {
        const Vector3 pixel = (crop.min() + crop.sizes().cwiseProduct(Vector2(x, y))).homogeneous();
        errors_px[i] +=
            ((true_warp * pixel).hnormalized() - (lit.photo_from_first()[i] * pixel).hnormalized()).norm() / 9;
      }
    }
  }
  return kernels::median(std::move(errors_px));
}

void fit_lit_photos(const Flown& flown, LitPhotos& lit, FlightReport& flight, TargetResult& result, const Run& run) {
  if (const std::string fault = rti::fault_of_lights(Basis::ptm, lit.lights()); !fault.empty()) {
    result.fall_short("there is no relightable image: " + fault.substr(0, fault.find(';')));
    return;
  }
  const rti::Photos aligned = run.stage("align photos", result.report.name, Runs::on_cpu, [&] {
    lit.align();
    return lit.readers();
  });
  const Path normals_file = run.stage("fit", result.report.name, Runs::on_device, [&] {
    TargetFit fit(result, aligned.front()->shape(), run);
    fit.store(*rti::fit(aligned, lit.lighting(), fit.options, run.backend, fit.scratch), result);
    return run.output.path_for(result.folder() / "normals.png");
  });
  flight.alignment_error_px = alignment_error_px(lit, flown.truth);
  const auto error = sim::normal_error(flown.world, flown.mission.target, io::read_image(normals_file),
                                       flown.truth.photo_poses[lit.numbers().front()], lit.ray_from_cropped_pixel());
  if (error) flight.normal_error = {error->mean_rad, error->median_rad, error->flat_mean_rad};
}

void write_photos(const flight::FlightLog& log, const std::optional<LitPhotos>& lit_photos, const Vector3& origin_m,
                  TargetResult& result, const Run& run) {
  const Path folder = result.folder() / "photos";
  std::vector<io::LitPhoto> lit;
  std::vector<std::string> names;
  int views = 0;
  for (const flight::Photo& photo : log.photos) {
    const std::string name =
        photo.lamp_m ? fmt::format("light_{:03}.jpg", lit.size() + 1) : fmt::format("view_{:02}.jpg", ++views);
    if (photo.lamp_m) lit.push_back({name, lit_photos->light_from(*photo.lamp_m)});
    write_file(run.output.path_for(folder / name), io::encode_jpeg(photo.image, 95));
    result.add_thumbnail(name, photo.image);
    names.push_back(name);
  }
  if (!lit_photos) return;
  io::write_lp(run.output.path_for(folder / "lights.lp"), lit);
  io::LampLog lamps = lit_photos->lamp_log();
  lamps.world_from_camera.pretranslate(origin_m);
  lamps.target_m += origin_m;
  for (std::size_t i = 0; i < lamps.photos.size(); ++i) {
    lamps.photos[i].file = names[lit_photos->numbers()[i]];
    lamps.photos[i].lamp_m += origin_m;
  }
  io::write_lamp_log(run.output.path_for(folder / "lamps.yaml"), lamps);
}

void draw(const Flown& flown, TargetResult& result, FlightDrawing& drawing) {
  drawing.box = flown.mission.target.box;
  drawing.camera = flown.mission.camera;
  drawing.camera_track_m = flown.truth.tracks_m[static_cast<int>(flight::Role::camera)];
  drawing.lamp_track_m = flown.truth.tracks_m[static_cast<int>(flight::Role::lamp)];
  for (const plan::View& view : flown.mission.views) {
    drawing.world_from_views.push_back(view.pose());
    drawing.aims_m.push_back(view.aim_m);
  }
  for (const flight::Photo& photo : flown.log.photos) {
    if (photo.lamp_m) drawing.lights_m.push_back(*photo.lamp_m);
  }
  const plan::LampTour tour = flown.mission.lamp.value_or(plan::LampTour{});
  for (const auto& [position_m, reason, moved_to_m] : tour.changed) {
    if (moved_to_m) continue;
    drawing.dropped_lights_m.push_back(position_m);
    result.dropped_light_reasons.push_back(reason);
  }
  result.flight_svg = flight_picture(flown.world, drawing);
}

plan::MissionPlan plan_target(const TargetSpec& target, const Box& local_box, const site::SiteModel& model,
                              const Run& run) {
  plan::MissionOptions options = target.mission;
  if (options.start_m) *options.start_m -= origin_of(model);
  return run.stage("plan views and lights", target.name, Runs::on_device,
                   [&] { return plan::plan_mission(model, local_box, options, run.backend, run.options.seed); });
}

struct SimulatedFlight {
  flight::FlightLog log;
  sim::Truth truth;
  bool by_laser;
};

/// The photos are rendered during the flight, but on the CPU whatever the device, so they get a row of their own.
SimulatedFlight fly_simulated(const FlightPlan& plan, const plan::Mission& mission, const site::SiteModel& model,
                              const geometry::World& world, const SiteFile& site, TargetReport& report,
                              const Run& run) {
  const plan::Airspace airspace(mission.obstacles, mission.drone.planned_clearance_m());
  double render_s = 0;
  const auto fly_by = [&](locate::LocatorMap* map) {
    const sim::SimulatorSetup setup = sim::setup_for(plan, site.disturbances, map != nullptr);
    sim::Simulator simulator(world, setup, run.options.seed);
    flight::FlightLog log =
        flight::fly({plan, airspace, sim::locating_for(setup, map)}, simulator, run.backend, run.options.seed);
    render_s += simulator.truth().render_s;
    return SimulatedFlight{std::move(log), simulator.truth(), map != nullptr};
  };
  SimulatedFlight flown = run.stage("fly (simulated)", report.name, Runs::on_device, [&] {
    if (!site.localizes) return fly_by(nullptr);
    locate::LocatorMap map(model.surface, run.backend);
    SimulatedFlight first = fly_by(&map);
    if (first.log.ending != Ending::not_ready && first.log.ending != Ending::localisation_lost) return first;
    report.warnings.push_back("a laser cannot keep the drones' place here, so they were given one, as from GPS: " +
                              first.log.trouble);
    return fly_by(nullptr);
  });
  run.report.stages.back().seconds -= render_s;
  run.report.stages.push_back({"render photos (simulated)", report.name, render_s, "cpu"});
  return flown;
}

TargetResult photograph(const TargetSpec& target, const plan::Mission& mission, FlightDrawing drawing,
                        const site::SiteModel& model, const geometry::World& world, const SiteFile& site,
                        const Run& run) {
  FlightPlan flight_plan = plan::flight_plan_of(mission);
  TargetResult result{.report = {.name = target.name, .simulated = true}};
  const SimulatedFlight simulated = fly_simulated(flight_plan, mission, model, world, site, result.report, run);
  const flight::FlightLog& log = simulated.log;
  const Flown flown{mission, log, simulated.truth, world};
  result.report.photos = static_cast<int>(log.photos.size());
  result.report.lights_planned = mission.lamp ? static_cast<int>(mission.lamp->legs.size()) : 0;
  result.report.lights_reached = log.lights_reached;
  FlightReport& flight = result.report.flight.emplace(measure(flown, origin_of(model)));
  flight.by_laser = simulated.by_laser;
  note_shortfalls(flown, flight, result);
  note_doubts(flown, model, result.report.warnings);
  std::optional<LitPhotos> lit;
  if (log.lights_reached > 0) lit.emplace(log, mission);
  if (mission.lamp && !lit)
    result.fall_short(
        "there is no relightable image: the lamp drone has no room near the target; try a smaller drones.radius_m");
  if (lit) fit_lit_photos(flown, *lit, flight, result, run);

  return run.stage("write", target.name, Runs::on_cpu, [&] {
    write_photos(log, lit, origin_of(model), result, run);
    flight_plan.site.files = {run.output.path_for("site.vmap")};
    const Path plan_file = run.output.path_for(result.folder() / "plan.json");
    write_file(plan_file, to_json(flight_plan.moved_by(origin_of(model)), plan_file.parent_path()));
    draw(flown, result, drawing);
    result.drawing = std::move(drawing);
    return std::move(result);
  });
}

}  // namespace

TargetResult fly_target(const TargetSpec& target, const site::SiteModel& model, const geometry::World& world,
                        const SiteFile& site, const Run& run) {
  FlightDrawing drawing{.name = target.name, .box = target.box.value()};
  drawing.box.center_m -= origin_of(model);
  const plan::MissionPlan plan = plan_target(target, drawing.box, model, run);
  TargetResult result{.report = {.name = target.name, .reason = plan.refusal, .simulated = true}, .drawing = drawing};
  if (!plan.mission) {
    result.report.status = TargetStatus::failed;
    return result;
  }
  if (target.mission.photos || target.mission.relight)
    result = photograph(target, *plan.mission, drawing, model, world, site, run);
  if (target.wants_model) model_target(*plan.mission, model, world, site, run, result);
  return result;
}

}  // namespace vestige::survey
