#include "vestige/fly.h"

#include <fmt/format.h>

#include <csignal>

#include "apps/vestige/link_arguments.h"
#include "apps/vestige/scene_arguments.h"
#include "host/base/option_names.h"
#include "vestige/error.h"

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
  return options;
}

ExitCode run_fly(const Values& values, const CommonFlags& flags) {
  FlyOptions options = fly_options(values);
  // A terminal that has gone must not end the flight unheld.
  if (!flags.quiet && options.links.front() != "sim")
    options.on_news = [](const std::string& news) {
      std::fputs(("vestige: " + with_option_names(news) + "\n").c_str(), stderr);
    };
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGTSTP, SIG_IGN);

  const std::string folder = values.has("--output") ? values.text("--output") : "flight";
  const FlyReport report = fly_plan(values.text("PLAN"), options, folder, run_options(flags));
  std::string summary = fmt::format("{}: {} of {} photos, after {:.0f} s of {}flight", folder, report.photos.size(),
                                    report.photos_planned, report.duration_s, report.simulated ? "simulated " : "");
  if (options.role == Role::lamp) summary = fmt::format("{}: {:.0f} s as the lamp drone", folder, report.duration_s);
  if (report.truth)
    summary += fmt::format("\nLeast clearance {:.2f} m; the lamp came into view {} times",
                           report.truth->min_clearance_m, report.truth->fov_intrusions);
  return print_result(report.warnings, to_json(report), summary + page_line(folder, "flight.html"), flags,
                      report.shortfalls);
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
      "fly", "Fly a plan, in the simulator or over MAVLink. It has not flown on hardware",
      "vestige fly lights --link udp://:14540 --link udp://:14541 --camera /media/camera --arm -o flight",
      with_drone_arguments(with_other_site_arguments(
          {
              {"PLAN", "PATH", "A plan.json, or its folder"},
              {"--link", "URL",
               "sim, udp://[ADDRESS]:PORT, udpout://HOST:PORT or serial://DEVICE[:BAUD]; again for the lamp",
               Need::once_or_more},
              {"-o,--output", "DIR", "For photos and logs; a flight in it is resumed (default: flight)", optional},
              {"--arm", "", "Arm the drones; otherwise it waits for their pilots to", Need::flag},
              {"--ignore-preflight", "", "Fly although the preflight check has found errors", Need::flag},
              {"--radio", "URL", "With --role: where the other drone's program is, as for --link", optional},
              {"--start", "X,Y,Z[,YAW_DEG]", "Where the camera drone is; again for the lamp", Need::repeated},
              {"--least-battery", "PERCENT", "Below this, both drones hold (default: 25)", optional},
              {"--settle-m", "M", "How near its planned position the camera must be (default: 0.05)", optional},

              {"--linger-s", "S", "How long poses are sent on to armed drones afterwards (default: 1800)", optional},
              {"--world", "MESH", "The simulator's truth (default: the site)", optional},
              {"--gust-mps2", "M/S2", "The simulator's (default: 0.15)", optional},
              {"--pose-noise-m", "M", "The simulator's (default: 0.01)", optional},
              {"--photo-px", "WIDTH", "Of simulated photos (default: 800)", optional},
          },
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
