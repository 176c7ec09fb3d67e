#include "host/report/survey_html.h"

#include <fmt/core.h>

#include <map>

#include "host/report/html.h"
#include "host/report/viewer.h"
#include "vestige/version.h"

namespace vestige::report {
namespace {

constexpr std::string_view kFlightLegend =
    R"(<span class="target">&#9633; target</span> &ensp;<span class="camera">&#9679; viewpoints and the camera's path</span> )"
    R"(&ensp;<span class="lamp">&#9679; lights and the lamp's path</span> &ensp;<span class="dropped">&#9679; lights left out</span>)";

std::string flight_facts(const FlightReport& flight) {
  std::string html = html_fact("Covered", fmt::format("{:.1f}%", 100 * flight.coverage)) +
                     html_fact("Viewpoints", std::to_string(flight.world_from_views.size())) +
                     html_fact("Nearest obstacle", fmt::format("{:.2f} m", flight.min_clearance_m)) +
                     html_fact("Drone radius", fmt::format("{:.2f} m", flight.drone_radius_m)) +
                     html_fact("Flight", fmt::format("{:.0f} m in {:.0f} s", flight.length_m, flight.duration_s));
  if (flight.min_separation_m) {
    html += html_fact("Lamp in the camera's view",
                      flight.fov_intrusions == 0 ? "never" : fmt::format("{} times", flight.fov_intrusions)) +
            html_fact("Drones apart", fmt::format("{:.2f} m at least", *flight.min_separation_m));
  }
  if (flight.alignment_error_px)
    html += html_fact("Alignment error, median", fmt::format("{:.2f} px", *flight.alignment_error_px));
  if (const auto& error = flight.normal_error) {
    html += html_fact("Normal error, mean", fmt::format("{:.2f}°", degrees(error->mean_rad))) +
            html_fact("Normal error, median", fmt::format("{:.2f}°", degrees(error->median_rad))) +
            html_fact("Mean error of a flat guess", fmt::format("{:.2f}°", degrees(error->flat_mean_rad)));
  }
  return html;
}

std::string target_facts(const TargetResult& target) {
  const TargetReport& report = target.report;
  std::string html = R"(<dl class="facts">)" +
                     html_fact(report.simulated ? "Simulated photos" : "Photos", std::to_string(report.photos));
  if (report.lights_planned > 0)
    html += html_fact("Lights", fmt::format("{} of {}", report.lights_reached, report.lights_planned));
  if (report.flight) html += flight_facts(*report.flight);
  html += "</dl>";
  std::map<std::string, int> dropped;
  for (const std::string& reason : target.dropped_light_reasons) ++dropped[reason];
  for (const auto& [reason, count] : dropped) {
    html += fmt::format(R"(<p class="faint">{} left out of the plan: {}.</p>)",
                        count == 1 ? "1 light" : fmt::format("{} lights", count), escape_html(reason));
  }
  return html;
}

std::string photo_sheet(const TargetResult& target) {
  std::string html = R"(<div><div class="photos">)";
  for (const auto& [file_name, jpeg] : target.thumbnails) {
    html += fmt::format(R"(<figure><img alt="{0}" src="{1}"><figcaption title="{0}">{0}</figcaption></figure>)",
                        escape_html(file_name), data_url("image/jpeg", jpeg));
  }
  return html + "</div></div>";
}

std::string target_section(const TargetResult& target, std::string_view heading) {
  const TargetReport& report = target.report;
  std::string html =
      fmt::format(R"(<section><{0}>{1}<span class="tag {2}">{2}</span>{3}</{0}>)", heading, escape_html(report.name),
                  name_of(report.status), report.simulated ? R"(<span class="tag simulated">simulated</span>)" : "");
  if (!report.reason.empty()) html += html_note(report.reason, "problem");
  if (report.flight) {
    html += html_note(
        "Simulated capture: no drone flew. The photos are rendered from the site's geometry with a made-up stone "
        "grain, and the figures are measured on the simulator's true state.");
  }
  for (const std::string& warning : report.warnings) html += html_note(warning);
  if (report.status == TargetStatus::failed) return html + "</section>";
  if (report.simulated && !report.flight) return html + target.model_html + "</section>";

  const std::string flight = target.flight_svg.empty() ? ""
                                                       : fmt::format("<figure>{}<figcaption>{}</figcaption></figure>",
                                                                     target.flight_svg, kFlightLegend);
  const std::string normals =
      target.normals_jpeg.empty()
          ? ""
          : fmt::format(
                R"(<figure><img alt="Normal map" src="{}"><figcaption>Fitted normals: red is right, green is up.</figcaption></figure>)",
                data_url("image/jpeg", target.normals_jpeg));
  html += R"(<div class="columns">)" + flight + target.viewer_html + (flight.empty() ? normals : "") + "</div>" +
          target_facts(target);
  if (!target.approval_html.empty()) html += "<h3>Safety</h3>" + target.approval_html;
  html += fmt::format("<h3>{}</h3>", report.simulated ? "Simulated photos" : "Photos");
  return html + R"(<div class="columns">)" + photo_sheet(target) + (flight.empty() ? "" : normals) + "</div>" +
         (report.model ? "<h3>Model</h3>" : "") + target.model_html + "</section>";
}

std::string scan_table(const std::vector<ScanReport>& scans) {
  std::vector<std::vector<std::string>> rows;
  for (const ScanReport& scan : scans) {
    std::vector<std::string>& row = rows.emplace_back(
        std::vector{scan.file, std::to_string(scan.points), std::string("not placed"), std::string()});
    if (const auto& pose = scan.world_from_scan) {
      row[2] = fmt::format("{:.3f}, {:.3f}, {:.3f}", pose->translation().x(), pose->translation().y(),
                           pose->translation().z());
      row[3] = fmt::format("{:.2f}°", degrees(std::atan2((*pose)(1, 0), (*pose)(0, 0))));
    }
  }
  return html_table({"Scan", "Points", "Position (m)", "Yaw"}, rows);
}

std::string site_section(const SurveyReport& report, const std::string& site_svg) {
  const MapReport& map = report.map;
  return fmt::format(
      R"(<section><figure>{}<figcaption><span class="station">&#9679; scanner stations</span> &ensp;{}. )"
      R"(All flights are simulated.</figcaption></figure><dl class="facts">{}</dl>{}</section>)",
      site_svg, kFlightLegend,
      html_fact("Voxel", fmt::format("{} m", map.voxel_m)) +
          html_fact("Occupied voxels", std::to_string(map.occupied)) +
          html_fact("Free voxels", std::to_string(map.free)) +
          html_fact("site.vmap", fmt::format("{:.0f} kB", std::ceil(static_cast<double>(map.file_bytes) / 1000))),
      report.scans.empty() ? "" : scan_table(report.scans));
}

std::string stage_section(const SurveyReport& report) {
  std::vector<std::vector<std::string>> rows;
  double total_s = 0;
  for (const StageReport& stage : report.stages) {
    rows.push_back({stage.name, stage.target, fmt::format("{:.2f}", stage.seconds),
                    stage.device + (stage.reused ? ", in an earlier run" : "")});
    total_s += stage.seconds;
  }
  rows.push_back({"all", "", fmt::format("{:.2f}", total_s), ""});
  return "<section><h2>Stages</h2>" + html_table({"Stage", "Target", "Seconds", "Device"}, rows) + "</section>";
}

}  // namespace

std::string report_page(const std::string& title, const SurveyReport& report, const std::string& site_svg,
                        const std::vector<TargetResult>& targets) {
  std::string body =
      fmt::format(R"(<h1>{}</h1><p class="faint">Vestige {} on {} ({}), seed {}</p>)", escape_html(title), kVersion,
                  report.device, escape_html(report.hardware), report.seed);
  for (const std::string& shortfall : report.shortfalls()) body += html_note(shortfall, "problem");
  for (const std::string& warning : report.warnings) body += html_note(warning);
  body += site_section(report, site_svg);
  if (std::ranges::count(report.stages, "register scans", &StageReport::name) > 0)
    body += R"(<p><a href="registration.html">The registration's links, loops, control and uncertainty</a></p>)";
  for (const TargetResult& target : targets) body += target_section(target, "h2");
  return html_page(title, body + stage_section(report), viewer_script());
}

std::string target_page(const TargetResult& target) {
  return html_page(target.report.name, target_section(target, "h1"), viewer_script());
}

}  // namespace vestige::report
