#include "host/flight/sortie.h"

#include <fmt/format.h>

#include "host/base/require.h"
#include "host/flight/fly.h"
#include "host/plan/path/flight_plan.h"

namespace vestige {
namespace flight {

NextSortie::NextSortie(const FlightPlan& whole, int photos_before) {
  const std::vector<Sortie> sorties = whole.sorties();
  while (index + 1 < std::ssize(sorties) && earlier_photos + photos_in(sorties[index]) <= photos_before)
    earlier_photos += photos_in(sorties[index++]);
  plan = plan::with_sorties(whole, {sorties[index]});
  tour = sorties[index].tour;
}

std::array<Locating, 2> locating_in(const FlightScene& scene, const FlightOptions& options) {
  constexpr double kSpreadM = 2.5;
  FlightPlan plan = NextSortie(scene.plan_in_site, options.photos_before).plan;
  for (const Sortie& sortie : scene.plan_in_site.sorties()) {
    if (options.role == Role::lamp && !plan.lamp) plan.lamp = sortie.lamp;
  }
  const bool is_alone = options.radio != nullptr;
  require(options.locate != Locate::start ||
              (options.starts.size() >= (plan.lamp && !is_alone ? 2 : 1) &&
               std::ranges::all_of(options.starts, [](const RoughPose& start) { return start.yaw_rad.has_value(); })),
          "`locate` start needs `starts.yaw_rad` for each drone, exactly as it stands");
  std::array<Locating, 2> locating;
  for (std::size_t i = 0; i < locating.size(); ++i) {
    locating.at(i) = {scene.laser_map.get(), std::nullopt, scene.origin_m};
    if (options.locate == Locate::gps) continue;
    const Route& route = i == 1 && plan.lamp ? *plan.lamp : plan.cameras.front();
    // The lamp may stand near its own pad or near the camera's.
    const double spread_m = kSpreadM + std::min((route.start_m() - plan.cameras.front().start_m()).norm(), kSpreadM);
    const std::size_t given = is_alone ? 0 : i;
    const RoughPose start =
        given < options.starts.size() ? options.starts[given] : RoughPose{route.start_m(), {}, spread_m};
    locating.at(i).start.emplace(start).position_m -= scene.origin_m;
  }
  return locating;
}

void take_log(FlightLog log, const Vector3& origin_m, Flight& flight) {
  flight.trajectories = std::move(log.trajectories);
  for (FlownTrajectory& trajectory : flight.trajectories) {
    for (auto& [time_s, pose] : trajectory) pose.pretranslate(origin_m);
  }
  FlyReport& report = flight.report;
  report.ending = log.ending;
  report.reason = log.trouble;
  report.duration_s = log.duration_s;
  report.detours = log.detours;
  report.warnings = std::move(log.warnings);
  report.sensor = log.sensor;
  report.gave_way_s = log.gave_way_s;
  report.unseen_m = log.unseen_m;
  if (log.ending != Ending::done) report.shortfalls.push_back("the flight ended, since " + log.trouble);
}

void note_skipped(FlyReport& report) {
  if (report.skipped.empty()) return;
  std::vector<int> numbers(report.skipped.size());
  std::ranges::transform(report.skipped, numbers.begin(), &SkippedPhoto::number);
  report.shortfalls.push_back(
      fmt::format("something that the site lacks stood at the position, or barred the way, of photo{} {}",
                  numbers.size() > 1 ? "s" : "", fmt::join(numbers, ", ")));
}

std::function<int()> interrupts_of(const FlightOptions& options, const Job& job) {
  return [interrupts = options.interrupts, context = job.context()] {
    return (interrupts != nullptr ? interrupts->load() : 0) + (context.is_cancelled() ? 1 : 0);
  };
}

Flight fly_sortie(const FlightScene& scene, Team& team, const std::array<Locating, 2>& locating,
                  const FlightOptions& options, const Job& job) {
  const kernels::Backend& backend = job.backend();
  const Job flying(job.context(), Job::kToItsEnd);  // Cancelling ends it as an interrupt does, in a hold.
  if (options.photos_before > 0 && options.on_news)
    options.on_news(fmt::format("going on after photo {}", options.photos_before));
  const NextSortie next(scene.plan, options.photos_before);
  FlightSetup setup{next.plan,
                    scene.airspace.value(),
                    locating,
                    options.limits,
                    interrupts_of(options, job),
                    options.on_news,
                    &scene.plan,
                    next.index,
                    options.radio,
                    options.role};
  setup.avoids_obstacles = options.avoids_obstacles;
  setup.needs_sensor = options.needs_sensor;
  setup.range_sensors = options.range_sensors;
  setup.band = scene.band;
  const FlightPlan team_plan = scene.team_plan.value_or(FlightPlan{}).moved_by(-scene.origin_m);
  std::tie(setup.team_radios, setup.team_plan, setup.route) =
      std::tuple(options.team_radios, &team_plan, options.route);
  setup.limits.may_arm = setup.limits.may_arm || team.is_simulated();
  Flight flight{{.simulated = team.is_simulated(),
                 .photos_planned = photos_in(scene.plan),
                 .photos_before = options.photos_before,
                 .device = backend.kind,
                 .route = options.route}};
  FlyReport& report = flight.report;
  if (next.plan.lamp) flight.tours.resize(next.tour + 1);
  const auto keep = [&](Photo photo) {
    FlownPhoto& flown =
        report.photos.emplace_back(FlownPhoto{{},
                                              photo.name_in_camera,
                                              Eigen::Translation3d(scene.origin_m) * photo.world_from_camera,
                                              photo.lamp_m,
                                              photo.lamp_power,
                                              photo.lamp_m ? next.tour : 0,
                                              photo.number});
    if (flown.lamp_m) *flown.lamp_m += scene.origin_m;
    if (options.on_photo) return options.on_photo(flown, std::move(photo));
    flown.file = photo.file;
    if (!photo.scan.points_m.empty()) return flight.scans.push_back(std::move(photo.scan));
    (flown.lamp_m ? flight.tours.back().photos : flight.plain_photos).push_back(std::move(photo.image));
  };
  const auto note_skip = [&](SkippedPhoto photo) {
    photo.position_m += scene.origin_m;
    report.skipped.push_back(photo);
    if (options.on_skip) options.on_skip(photo);
  };
  const int later_photos = report.photos_planned - next.earlier_photos - photos_in(next.plan);
  FlightLog log =
      fly(setup, team, backend, job.seed(),
          {options.photos_before - next.earlier_photos, keep, next.earlier_photos, later_photos, note_skip});
  if (log.ending == Ending::done && later_photos > 0 && options.role == Role::camera) {
    log.ending = Ending::sortie_flown;
    log.trouble = fmt::format("sortie {} of {} is flown; change the batteries", next.index + 1,
                              scene.plan.later_sorties.size() + 1);
  }
  take_log(std::move(log), scene.origin_m, flight);
  if (next.plan.lamp) flight.tours.back().lamps = lamp_log_of(scene.plan_in_site, report.photos, next.tour);
  return flight;
}

LampLog lamp_log_of(const FlightPlan& plan, const std::vector<FlownPhoto>& photos, int tour) {
  LampLog log{.horizontal_fov_rad = plan.camera.horizontal_fov_rad};
  for (const Sortie& sortie : plan.sorties()) {
    if (sortie.lamp && sortie.tour == tour)
      std::tie(log.target_m, log.target_normal) = std::pair(sortie.target_m, sortie.target_normal);
  }
  for (const FlownPhoto& photo : photos) {
    if (!photo.lamp_m || photo.tour != tour) continue;
    if (log.photos.empty()) log.world_from_camera = photo.world_from_camera;
    log.photos.push_back({photo.file.empty() ? photo.name_in_camera : photo.file, *photo.lamp_m, photo.lamp_power,
                          photo.world_from_camera});
  }
  return log;
}

}  // namespace flight

Flight fly(const Site& site, const FlightPlan& plan, Team& team, const FlightOptions& options, const Context& context) {
  const Job job(context);
  std::vector<std::string> warnings;
  FlightPlan chosen = flight::chosen_plan(plan, options, warnings);
  std::ranges::copy(flight::require_safe(site, plan, options, job).warnings, std::back_inserter(warnings));
  flight::FlightScene scene(site, std::move(chosen), options, job);
  scene.team_plan = plan;
  scene.check_stops();
  Flight flight = flight::fly_sortie(scene, team, flight::locating_in(scene, options), options, job);
  flight.report.warnings.insert(flight.report.warnings.begin(), warnings.begin(), warnings.end());
  flight::note_skipped(flight.report);
  return flight;
}

}  // namespace vestige
