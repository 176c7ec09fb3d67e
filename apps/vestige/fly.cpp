#include "vestige/fly.h"

#include <fmt/format.h>

#include <csignal>

#include "apps/vestige/link_arguments.h"
#include "apps/vestige/scene_arguments.h"
#include "host/base/option_names.h"
#include "vestige/error.h"
#include "vestige/unknown_site.h"

namespace vestige::app {
namespace {

FlyOptions fly_options(const Values& values) {
  FlyOptions options = link_options(values);
  options.fence = fence_of(values);
  options.world = values.text("--world");
  options.radio = values.text("--radio");
  options.site = other_site(values);
  options.assumes_free = values.has("--assume-free");
  options.is_room = values.has("--room");
  for (const auto& n : each_numbers(values, "--start", {"X,Y,Z", "X,Y,Z,YAW_DEG"}))
    options.starts.push_back({Vector3(n.data()), n.size() == 4 ? std::optional(radians(n[3])) : std::nullopt});
  FlightLimits& limits = options.limits;
  limits.least_battery = values.number("--least-battery", 100 * limits.least_battery) / 100;
  limits.settle_m = values.number("--settle-m", limits.settle_m);
  limits.may_arm = values.has("--arm");
  limits.ignores_preflight = values.has("--ignore-preflight");
  limits.linger_s = values.number("--linger-s", limits.linger_s);
  options.disturbances.gust_mps2 = values.number("--gust-mps2", options.disturbances.gust_mps2);
  options.disturbances.pose_noise_m = values.number("--pose-noise-m", options.disturbances.pose_noise_m);
  if (values.has("--photo-px")) options.photo_width_px = values.whole_numbers("--photo-px", "WIDTH")[0];
  options.sensors = values.all("--sensor");
  options.sensor_topics = values.all("--sensor-topic");
  options.is_sensor_on_gimbal = values.has("--sensor-on-gimbal");
  options.team_radios = values.all("--team-radio");
  options.record = values.text("--record");
  options.takes_scans = values.has("--scans");
  for (const auto& n : each_numbers(values, "--walker", {"X1,Y1,X2,Y2,FLOOR_Z"}))
    options.walkers.push_back({{{n[0], n[1], n[4]}, {n[2], n[3], n[4]}}});
  return options;
}

/// Those that only a flight without a site takes.
std::vector<Argument> unknown_site_arguments() {
  const Need optional = Need::optional;
  return joined(joined(joined(target_arguments(), vehicle_arguments()), camera_arguments()),
                {{"--2d", "", "Only the target's outline at the one --height-m counts", Need::flag},
                 {"--depth-range-m", "M", "How far an explorer trusts its depth camera (default: 25)", optional},
                 {"--model-distance-m", "M",
                  "Of a coverage flight from the object (default: a quarter of its size, and 1 or more)", optional},
                 {"--max-time-s", "S", "The longest that a coverage flight scans (default: 600)", optional}});
}

UnknownSiteOptions unknown_site_options(const Values& values) {
  UnknownSiteOptions options{photo_target(values), vehicle_options(values), view_limits(values)};
  options.vehicle.fence = {};  // The flight's own options have it.
  options.views.in_2d = values.has("--2d");
  options.sensor.range_m = values.number("--depth-range-m", options.sensor.range_m);
  options.assumes_free = values.has("--assume-free");
  if (!values.has("--cover")) return options;
  options.scanning = {.distance_m = values.number("--model-distance-m")};
  options.scanning->max_time_s = values.number("--max-time-s", options.scanning->max_time_s);
  return options;
}

void check_mode(const Values& values) {
  if (values.has("PLAN") + values.has("--explore") + values.has("--cover") != 1)
    throw InputError("give exactly one of PLAN, --explore and --cover");
  if (values.has("--team") && (!values.has("PLAN") || values.has("--route")))
    throw InputError("--team flies all the cameras of a PLAN, so it takes no --route");
  for (const Argument& argument : unknown_site_arguments()) {
    if (values.has("PLAN") && values.has(argument.key()))
      throw InputError(argument.key() + " is for --explore and --cover; a plan has its own");
  }
  if (!values.has("--cover") && (values.has("--model-distance-m") || values.has("--max-time-s")))
    throw InputError("--model-distance-m and --max-time-s are for --cover");
}

std::string summary_of(const FlyReport& report, const std::string& folder, const Values& values) {
  std::string done = fmt::format("{} of {} {}", report.photos.size(), report.photos_planned,
                                 values.has("--scans") ? "scans" : "photos");
  if (report.coverage)
    done = fmt::format("{} photos of {:.0f}% of the target", report.photos.size(), 100 * *report.coverage);
  if (values.has("--cover")) done = fmt::format("a model of {} points", report.model_points);
  std::string summary = fmt::format("{}: {}, after {:.0f} s of {}flight", folder, done, report.duration_s,
                                    report.simulated ? "simulated " : "");
  if (values.text("--role") == "lamp")
    summary = fmt::format("{}: {:.0f} s as the lamp drone", folder, report.duration_s);
  if (report.truth) summary += fmt::format("\nLeast clearance {:.2f} m", report.truth->min_clearance_m);
  if (report.truth && values.has("PLAN") && !values.has("--team"))
    summary += fmt::format("; the lamp came into view {} times", report.truth->fov_intrusions);
  return summary + page_line(folder, "flight.html");
}

ExitCode print_team(const std::vector<FlyReport>& reports, const std::string& folder, const Values& values,
                    const CommonFlags& flags) {
  std::vector<std::string> warnings, shortfalls, summaries;
  for (const FlyReport& report : reports) {
    const std::string name = fmt::format("drone{}", report.route + 1);
    for (const std::string& warning : report.warnings) warnings.push_back(fmt::format("{}: {}", name, warning));
    for (const std::string& shortfall : report.shortfalls) shortfalls.push_back(fmt::format("{}: {}", name, shortfall));
    summaries.push_back(summary_of(report, (std::filesystem::path(folder) / name).string(), values));
  }
  return print_result(warnings, to_json(reports), fmt::format("{}", fmt::join(summaries, "\n")), flags, shortfalls);
}

ExitCode run_fly(const Values& values, const CommonFlags& flags) {
  check_mode(values);
  FlyOptions options = fly_options(values);
  // A terminal that has gone must not end the flight unheld.
  if (!flags.quiet && options.links.front() != "sim")
    options.on_news = [](const std::string& news) {
      std::fputs(("vestige: " + with_option_names(news) + "\n").c_str(), stderr);
    };
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGTSTP, SIG_IGN);

  const std::string folder = values.has("--output") ? values.text("--output") : "flight";
  if (values.has("--team"))
    return print_team(fly_team(values.text("PLAN"), options, folder, run_options(flags)), folder, values, flags);
  const FlyReport report = values.has("PLAN")
                               ? fly_plan(values.text("PLAN"), options, folder, run_options(flags))
                               : fly_unknown_site(unknown_site_options(values), options, folder, run_options(flags));
  return print_result(report.warnings, to_json(report), summary_of(report, folder, values), flags, report.shortfalls);
}

ExitCode run_tlog(const Values& values, const CommonFlags& flags) {
  const TlogSummary log = summarize_tlog(values.text("FILE"));
  std::string summary = fmt::format("{} frames in {:.0f} s; {} bad frames, {} bytes skipped", log.frames,
                                    log.duration_s, log.bad_frames, log.skipped_bytes);
  for (const TlogVehicle& vehicle : log.vehicles) {
    summary += fmt::format("\nSystem {}, {}: {}, {:.1f} m; modes: {}", vehicle.system, vehicle.autopilot,
                           vehicle.armed ? "armed" : "never armed", vehicle.path_m, fmt::join(vehicle.modes, ", "));
  }
  return print_result({}, to_json(log), summary, flags);
}

}  // namespace

Command fly_command() {
  const Need optional = Need::optional;
  return {
      "fly", "Fly a plan or an unknown site, in the simulator or over MAVLink. It has not flown on hardware",
      "vestige fly lights --link udp://:14540 --link udp://:14541 --camera /media/camera --arm -o flight",
      with_drone_arguments(with_other_site_arguments(
          joined(
              {
                  {"PLAN", "PATH", "A plan.json, or its folder", optional},
                  {"--explore", "", "In place of PLAN: find the best views of a target in an unknown site", Need::flag},
                  {"--cover", "", "In place of PLAN: build a model of what is in a box, with a stereo camera",
                   Need::flag},
                  {"--link", "URL",
                   "sim, udp://[ADDRESS]:PORT, udpout://HOST:PORT or serial://DEVICE[:BAUD]; again for the lamp. For a "
                   "ground robot, ros2://",
                   Need::once_or_more},
                  {"-o,--output", "DIR", "For photos and logs; a flight in it is resumed (default: flight)", optional},
                  {"--arm", "", "Arm the drones; otherwise it waits for their pilots to", Need::flag},
                  {"--ignore-preflight", "", "Fly although the preflight check has found errors", Need::flag},
                  {"--radio", "URL", "With --role: where the other drone's program is, as for --link", optional},
                  {"--team", "", "Simulate all the plan's camera drones together", Need::flag},
                  {"--team-radio", "URL", "With --route: where another camera's program is; again for each",
                   Need::repeated},
                  {"--sensor", "SOURCE",
                   "For obstacles: scan (default), none or ros2://; in the simulator also lidar or depth. Again for "
                   "the lamp",
                   Need::repeated},
                  {"--sensor-topic", "TOPIC", "Of that sensor, where there are several; again for the lamp",
                   Need::repeated},
                  {"--sensor-on-gimbal", "", "It looks where the camera does, and is not fixed to the body",
                   Need::flag},
                  {"--record", "FILE", "A new .mcap file, for all that the first --sensor gives over ROS 2", optional},
                  {"--scans", "", "A ground robot takes a laser scan at each stop, in place of a photo", Need::flag},
                  {"--start", "X,Y,Z[,YAW_DEG]", "Where the camera drone is; again for the lamp", Need::repeated},
                  {"--least-battery", "PERCENT", "Below this, both drones hold (default: 25)", optional},
                  {"--settle-m", "M", "How near its planned position the camera must be (default: 0.05)", optional},

                  {"--linger-s", "S", "How long poses are sent on to armed drones afterwards (default: 1800)",
                   optional},
                  {"--world", "MESH", "The simulator's truth (default: the site)", optional},
                  {"--walker", "X1,Y1,X2,Y2,FLOOR_Z", "A simulated person, who walks there and back at 1 m/s",
                   Need::repeated},
                  {"--gust-mps2", "M/S2", "The simulator's (default: 0.15)", optional},
                  {"--pose-noise-m", "M", "The simulator's (default: 0.01)", optional},
                  {"--photo-px", "WIDTH", "Of simulated photos (default: 800)", optional},
              },
              unknown_site_arguments()),
          Need::repeated)),
      run_fly};
}

Command tlog_command() {
  return {"tlog",
          "Say what a MAVLink telemetry log holds",
          "vestige tlog flight/flight1.camera.tlog",
          {{"FILE", "PATH", "A .tlog"}},
          run_tlog};
}

}  // namespace vestige::app
