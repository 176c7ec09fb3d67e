#include <fmt/core.h>

#include "host/base/json.h"
#include "host/base/outputs.h"
#include "host/check/check_plan.h"
#include "host/io/mission/mission_file.h"
#include "host/plan/path/airspace.h"
#include "host/plan/path/flight_plan.h"
#include "vestige/error.h"

namespace vestige {
namespace pipeline {
namespace {

enum MissionCommand {
  kWaypoint = 16,
  kLand = 21,
  kTakeOff = 22,
  kDelay = 93,
  kConditionYaw = 115,
  kChangeSpeed = 178,
  kGimbalPitchYaw = 1000,
  kTakePhoto = 2000,
};

/// Douglas and Peucker's corners after `first`, up to `last`.
void add_corners(const plan::Path& path_m, std::size_t first, std::size_t last, plan::Path& corners_m) {
  constexpr double kToleranceM = 0.03;
  const Vector3 span_m = path_m[last] - path_m[first];
  std::pair<double, std::size_t> farthest{kToleranceM, 0};
  for (std::size_t i = first + 1; i < last; ++i) {
    const Vector3 offset_m = path_m[i] - path_m[first];
    const double along = std::clamp(offset_m.dot(span_m) / std::max(span_m.squaredNorm(), 1e-12), 0.0, 1.0);
    farthest = std::max(farthest, {(offset_m - along * span_m).norm(), i});
  }
  if (farthest.second == 0) return corners_m.push_back(path_m[last]);
  add_corners(path_m, first, farthest.second, corners_m);
  add_corners(path_m, farthest.second, last, corners_m);
}

class MissionWriter {
 public:
  MissionWriter(const FlightPlan& plan, const Route& route, const ExportOptions& options, double delay_s)
      : plan_(plan), options_(options) {
    const Vector3& start_m = route.start_m();
    mission_ = {place_of({start_m.x(), start_m.y(), options.ground_m.value_or(start_m.z())}),
                options.ground_m.has_value(), options.for_ardupilot, plan.on_ground, plan.drone.speed_mps};
    for (const Vector2& corner_m : plan.fence.outline_m)
      mission_.fence.push_back(place_of({corner_m.x(), corner_m.y(), 0}));
    wait(delay_s);
    mission_.items.push_back({plan.on_ground ? kWaypoint : kTakeOff, {0, 0, 0, NAN}, place_of(start_m)});
    mission_.items.push_back({kChangeSpeed, {1, plan.drone.speed_mps, -1, 0}});
  }

  /// The vehicle turns to the aim and the gimbal only tilts, which every gimbal can.
  void fly_to_stop(const Leg& leg) {
    const Vector3 ahead_m = options_.origin.enu_from_site().linear() * (leg.aim_m - leg.path_m.back());
    const double heading_deg = std::fmod(degrees(std::atan2(ahead_m.x(), ahead_m.y())) + 360, 360);
    const double pitch_deg = degrees(std::atan2(ahead_m.z(), ahead_m.head<2>().norm()));
    mission_.items.push_back({kGimbalPitchYaw, {pitch_deg, 0, 0, 0}});
    follow(leg.path_m, heading_deg);
    // ArduPilot reads no heading from a waypoint.
    if (options_.for_ardupilot && !plan_.on_ground) mission_.items.push_back({kConditionYaw, {heading_deg, 0, 0, 0}});
    mission_.items.push_back(
        {kWaypoint, {options_.hold_s, acceptance_m(), 0, heading_deg}, place_of(leg.path_m.back())});
  }

  void wait(double duration_s) {
    if (duration_s > 0) mission_.items.push_back({kDelay, {std::round(10 * duration_s) / 10, -1, -1, -1}});
  }

  /// The wait keeps the vehicle there until the shutter has closed.
  void take_photo() {
    mission_.items.push_back({kTakePhoto, {0, 0, 1, static_cast<double>(++photos_)}});
    wait(kShutterS);
  }

  io::GroundMission go_home(const Leg& way_home) && {
    follow(way_home.path_m, NAN);
    mission_.items.push_back({kWaypoint, {0, acceptance_m(), 0, NAN}, place_of(way_home.path_m.back())});
    geometry::GeodeticPoint ground = place_of(way_home.path_m.back());
    ground.altitude_m = mission_.home.altitude_m;
    if (!plan_.on_ground) mission_.items.push_back({kLand, {0, 0, 0, NAN}, ground});
    return std::move(mission_);
  }

  static constexpr double kShutterS = 1;

 private:
  /// PX4 takes 0 for its own radius of 2 m, and then shoots on the move and cuts corners. ArduCopter reads none, and a
  /// rover might circle a point that it just misses.
  [[nodiscard]] double acceptance_m() const { return options_.for_ardupilot || plan_.on_ground ? 0 : 0.1; }

  [[nodiscard]] geometry::GeodeticPoint place_of(const Vector3& site_m) const {
    return geometry::geodetic_of(site_m, options_.origin);
  }

  /// All but the last corner. It stops at each, since a corner that is cut may leave the clear space.
  void follow(const plan::Path& path_m, double heading_deg) {
    plan::Path corners_m;
    add_corners(path_m, 0, path_m.size() - 1, corners_m);
    corners_m.pop_back();
    for (const Vector3& corner_m : corners_m)
      mission_.items.push_back(
          {kWaypoint, {plan_.on_ground ? 0.0 : 1.0, acceptance_m(), 0, heading_deg}, place_of(corner_m)});
  }

  const FlightPlan& plan_;
  const ExportOptions& options_;
  io::GroundMission mission_;
  int photos_ = 0;
};

double seconds_to_stop(const FlightPlan& plan, const Leg& leg, const ExportOptions& options) {
  const auto corners = static_cast<double>(std::max<std::size_t>(leg.path_m.size(), 2) - 2);
  return plan.drone.seconds_for(plan::length_m(leg.path_m)) + corners + options.hold_s;
}

/// Or to land. Both autopilots take about a second for each metre.
double seconds_to_climb(const Route& route) { return route.ground_m ? route.start_m().z() - *route.ground_m : 0; }

io::GroundMission camera_mission(const FlightPlan& plan, std::size_t number, const ExportOptions& options) {
  const Route& route = plan.cameras[number];
  MissionWriter writer(plan, route, options, route.delay_s);
  for (const Leg& leg : route.legs) {
    writer.fly_to_stop(leg);
    if (plan.plain_photos) writer.take_photo();
    if (!plan.lamp || number != 0 || &leg != route.legs.data()) continue;
    writer.wait(seconds_to_climb(*plan.lamp));
    for (const Leg& light : plan.lamp->legs) {
      writer.wait(seconds_to_stop(plan, light, options));
      writer.take_photo();
    }
    writer.wait(seconds_to_stop(plan, plan.lamp->way_home, options) + seconds_to_climb(*plan.lamp));
  }
  return std::move(writer).go_home(route.way_home);
}

io::GroundMission lamp_mission(const FlightPlan& plan, const Route& route, const ExportOptions& options) {
  MissionWriter writer(plan, route, options,
                       seconds_to_climb(plan.cameras[0]) + seconds_to_stop(plan, plan.cameras[0].legs[0], options) +
                           (plan.plain_photos ? MissionWriter::kShutterS : 0));
  for (const Leg& leg : route.legs) {
    writer.fly_to_stop(leg);
    writer.wait(MissionWriter::kShutterS);
  }
  return std::move(writer).go_home(route.way_home);
}

void check_export(const FlightPlan& plan, const ExportOptions& options) {
  constexpr double kFarthestM = 10'000;
  geometry::check_origin(options.origin);
  if (!(options.hold_s >= 0 && options.hold_s <= 600)) throw InputError("`hold_s` must be from 0 to 600");
  const Bounds flown_m = plan::extent_of(plan);
  if (flown_m.exteriorDistance(options.origin.at_m) > kFarthestM)
    throw InputError("the plan lies over 10 km from the origin; give a point of the site near it with `origin.at_m`");
  if (options.ground_m && !(std::abs(*options.ground_m - flown_m.center().z()) < 1000))
    throw InputError("`ground_m` is over 1 km from the plan; it is a z in the site's frame");
  plan::for_each_route(plan, [&](const Route& route) {
    if (!plan.on_ground && !route.takes_off && !route.legs.empty())
      throw InputError(
          "the plan starts in the air, since the site shows no ground to take off from, and a mission must take off; "
          "scan the ground, or fly it with 'vestige fly'");
  });
  if (const std::vector<Violation> violations = check::check_without_site(plan); !violations.empty())
    throw InputError("the plan fails its check: " + check::summary_of(violations));
}

using NamedMissions = std::vector<std::pair<std::string, io::GroundMission>>;

/// Of a plan with one sortie.
void add_missions(const FlightPlan& plan, const std::string& suffix, const ExportOptions& options,
                  NamedMissions& missions) {
  for (std::size_t i = 0; i < plan.cameras.size(); ++i) {
    if (plan.cameras[i].legs.empty()) continue;
    missions.emplace_back((plan.cameras.size() == 1 ? "camera" : fmt::format("camera{}", i + 1)) + suffix,
                          camera_mission(plan, i, options));
  }
  if (plan.lamp) missions.emplace_back("lamp" + suffix, lamp_mission(plan, *plan.lamp, options));
}

}  // namespace
}  // namespace pipeline

ExportReport export_plan(const std::filesystem::path& plan_file, const std::filesystem::path& output_folder,
                         const ExportOptions& options) {
  using namespace pipeline;
  const FlightPlan plan = read_flight_plan(plan_file);
  check_export(plan, options);
  NamedMissions missions;
  const std::vector<Sortie> sorties = plan.sorties();
  for (std::size_t i = 0; i < sorties.size(); ++i)
    add_missions(plan::with_sorties(plan, {sorties[i]}), i == 0 ? "" : fmt::format("-sortie{}", i + 1), options,
                 missions);
  ExportReport report;
  if (std::ranges::any_of(sorties, [](const Sortie& sortie) { return sortie.lamp.has_value(); })) {
    report.warnings.emplace_back(
        "only a timetable joins the two missions, and neither drone knows of the other; 'vestige fly' keeps them in "
        "step and apart");
  }
  if (!options.ground_m)
    report.warnings.emplace_back(
        "heights are above sea level, which a drone may misjudge by metres; `ground_m` counts them from the take-off");
  Outputs outputs({plan_file});
  std::vector<Path> entries;
  for (const auto& [name, mission] : missions) entries.insert(entries.end(), {name + ".plan", name + ".waypoints"});
  // A mission of an earlier plan must not be flown with these.
  for (const Path& earlier : OwnFiles(output_folder).ending_in({".plan", ".waypoints"})) {
    if (std::ranges::count(entries, earlier) == 0) entries.push_back(earlier);
  }
  const Path folder = outputs.add_folder(output_folder, entries);
  for (const auto& [name, mission] : missions) {
    write_file(folder / report.files.emplace_back(name + ".plan"), io::qgc_plan_text(mission));
    write_file(folder / report.files.emplace_back(name + ".waypoints"), io::wpl_text(mission));
  }
  outputs.commit();
  return report;
}

std::string to_json(const ExportReport& report) {
  return text_of({{"files", report.files}, {"warnings", report.warnings}});
}

}  // namespace vestige
