#include <fmt/core.h>

#include "host/base/file.h"
#include "host/base/json.h"
#include "host/base/option_names.h"
#include "host/base/require.h"
#include "host/flight/crew.h"
#include "host/flight/flight_scene.h"
#include "host/flight/readiness.h"
#include "host/link/mavlink_team.h"
#include "host/pipeline/link_options.h"

namespace vestige {
namespace {

using Findings = std::vector<Finding>;

bool is_error(const Finding& finding) { return finding.severity != Finding::Severity::warning; }

/// A scanner's motor and a component's heartbeat take a while, so errors get a second look.
Findings await_findings(Team& team, Role role, const PitchRange& needed, const FlyOptions& options) {
  constexpr double kSecondLookS = 6;
  Vehicle& vehicle = team.vehicle(role);
  for (double due_s = team.now_s() + options.limits.wait_s;; team.wait(flight::kControlPeriodS)) {
    const Telemetry telemetry = vehicle.telemetry();
    if (telemetry.control == Control::refused) return {{Finding::Severity::error, "link", "it " + telemetry.remark}};
    const std::optional<Findings> findings = vehicle.preflight(needed);
    if (findings) due_s = std::min(due_s, team.now_s() + kSecondLookS);
    const bool is_over = team.now_s() > due_s || (options.interrupts != nullptr && *options.interrupts > 0);
    if (findings && (is_over || std::ranges::none_of(*findings, is_error))) return *findings;
    if (!is_over) continue;
    const std::string lack = flight::lack_of_link(telemetry);
    return {{Finding::Severity::error, "link", lack.empty() ? "its settings were not read in time" : lack}};
  }
}

/// One change may bring another to light.
void fix(link::LinkedTeam& team, const PitchRange& needed, const FlyOptions& options, DronePreflight& drone) {
  for (std::size_t before = SIZE_MAX; std::exchange(before, drone.fixed.size()) != drone.fixed.size();) {
    if (team.vehicle(drone.role).telemetry().armed) {
      drone.findings.push_back({Finding::Severity::error, "link", "it is armed, so no parameter is set"});
      return;
    }
    Findings asked = drone.findings;
    std::erase_if(asked, [&](const Finding& finding) {
      return !finding.advised || std::ranges::count(drone.fixed, finding.parameter, &Finding::parameter) > 0;
    });
    if (asked.empty()) return;
    for (const Finding& finding : asked) team.set_parameter(drone.role, finding.parameter, finding.advised.value());
    drone.findings = await_findings(team, drone.role, needed, options);
    const auto is_unheard = [](const Finding& finding) { return finding.topic == "link" && is_error(finding); };
    if (std::ranges::any_of(drone.findings, is_unheard)) return;
    std::ranges::copy_if(asked, std::back_inserter(drone.fixed), [&](const Finding& finding) {
      return std::ranges::count(drone.findings, finding.parameter, &Finding::parameter) == 0;
    });
  }
}

Json findings_json(const Findings& findings) {
  Json list = Json::array();
  for (const Finding& finding : findings) {
    list.push_back({{"severity", is_error(finding) ? "error" : "warning"},
                    {"topic", finding.topic},
                    {"text", with_option_names(finding.text)},
                    {"parameter", or_null(finding.parameter)},
                    {"value", or_null(finding.value)},
                    {"advised", or_null(finding.advised)}});
  }
  return list;
}

}  // namespace

PreflightReport preflight(const std::filesystem::path& plan_file, const FlyOptions& options, bool fixes) {
  PreflightReport report;
  std::optional<FlightPlan> plan;
  if (!plan_file.empty()) {
    const FlightPlan whole = read_flight_plan(plan_file);
    plan = blaming(plan_file, [&] { return flight::chosen_plan(whole, {options.route}, report.warnings); });
  }
  // A plan's drones may be checked one at a time.
  const bool has_lamp = std::max(options.links.size(), options.systems.size()) > 1;
  require(!pipeline::is_simulated(options), "the simulator has no settings to check");
  require(options.radio.empty(), "the preflight check takes no `radio`");
  pipeline::check_links(options, has_lamp);
  flight::check_flight_options({.limits = options.limits}, has_lamp);
  const auto team = link::open_mavlink_team(options, has_lamp);
  std::vector<Role> roles = {options.role.value_or(Role::camera)};
  if (has_lamp) roles.push_back(Role::lamp);
  for (const Role role : roles) {
    const PitchRange needed = plan ? flight::pitches_of(*plan, role) : PitchRange{};
    DronePreflight found{.role = role, .findings = await_findings(*team, role, needed, options)};
    if (fixes) fix(*team, needed, options, found);
    DronePreflight& drone = report.drones.emplace_back(team->describe(role));
    drone.findings = std::move(found.findings);
    drone.fixed = std::move(found.fixed);
    for (const Finding& finding : drone.findings)
      (is_error(finding) ? report.shortfalls : report.warnings)
          .push_back(fmt::format("the {}: {}", name_of(role), finding.text));
    if (!drone.fixed.empty())
      report.warnings.push_back(fmt::format(
          "restart the {}'s autopilot, so that all its new settings count, and check it again", name_of(role)));
  }
  return report;
}

std::string to_json(const PreflightReport& report) {
  const auto pitch_deg = [](double pitch_rad) { return std::isfinite(pitch_rad) ? Json(degrees(pitch_rad)) : Json(); };
  Json drones = Json::array();
  for (const DronePreflight& drone : report.drones) {
    drones.push_back(
        {{"role", drone.role == Role::camera ? "camera" : "lamp"},
         {"system", drone.system},
         {"autopilot", or_null(drone.autopilot)},
         {"blind_s", drone.limits.blind_s},
         {"gimbal_pitch_deg", {pitch_deg(drone.limits.gimbal.lowest_rad), pitch_deg(drone.limits.gimbal.highest_rad)}},
         {"findings", findings_json(drone.findings)},
         {"fixed", findings_json(drone.fixed)}});
  }
  return text_of({{"passed", report.shortfalls.empty()},
                  {"warnings", report.warnings},
                  {"shortfalls", report.shortfalls},
                  {"drones", std::move(drones)}});
}

}  // namespace vestige
