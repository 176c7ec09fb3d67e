#include <fmt/core.h>

#include "apps/vestige/link_arguments.h"

namespace vestige::app {
namespace {

ExitCode run_preflight(const Values& values, const CommonFlags& flags) {
  const PreflightReport report = preflight(values.text("PLAN"), link_options(values), values.has("--fix"));
  std::string summary = report.shortfalls.empty() ? "Passed" : "Failed";
  for (const DronePreflight& drone : report.drones) {
    if (drone.autopilot.empty()) continue;
    summary += fmt::format("\nThe {}: {}, system {}, {} findings", name_of(drone.role), drone.autopilot, drone.system,
                           drone.findings.size());
    for (const Finding& fixed : drone.fixed)
      summary +=
          fmt::format("\n  {} was {:g}, and is now {:g}", fixed.parameter, fixed.value.value(), fixed.advised.value());
  }
  return print_result(report.warnings, to_json(report), summary, flags, report.shortfalls);
}

}  // namespace

Command preflight_command() {
  return {
      "preflight", "Check an autopilot's settings for a flight, and say what to set",
      "vestige preflight lights --link udp://:14540 --laser rplidar:///dev/ttyUSB0",
      with_drone_arguments({
          {"PLAN", "PATH", "A plan.json or its folder, to check the gimbal's limits against", Need::optional},
          {"--link", "URL", "udp://[ADDRESS]:PORT, udpout://HOST:PORT or serial://DEVICE[:BAUD]; again for the lamp",
           Need::once_or_more},
          {"--fix", "", "Set each parameter that it advises, on a drone that is disarmed", Need::flag},
      }),
      run_preflight};
}

}  // namespace vestige::app
