#include "host/report/register_html.h"

#include <fmt/core.h>

#include <algorithm>

#include "host/base/text.h"
#include "host/report/html.h"
#include "kernels/runtime/median.h"

namespace vestige::report {
namespace {

using Rows = std::vector<std::vector<std::string>>;

std::string millimetres(double length_m) { return fmt::format("{:.1f} mm", 1000 * length_m); }

std::string numbered_name(const RegisterReport& report, std::size_t scan) {
  return fmt::format("{}: {}", scan, printable(report.scans[scan].facts.short_name()));
}

std::string scans_table(const RegisterReport& report) {
  Rows rows;
  for (std::size_t i = 0; i < report.scans.size(); ++i) {
    const RegisteredScan& scan = report.scans[i];
    const auto links =
        std::ranges::count_if(report.links, [&](const ScanLink& link) { return link.source == i || link.target == i; });
    auto& row = rows.emplace_back(std::vector<std::string>{numbered_name(report, i), std::to_string(scan.facts.points),
                                                           std::to_string(scan.facts.dropped_points),
                                                           std::to_string(links), "not placed", ""});
    if (const auto& pose = scan.world_from_scan) {
      row[4] = fmt::format("{:.3f}, {:.3f}, {:.3f}", (*pose)(0, 3), (*pose)(1, 3), (*pose)(2, 3));
      row[5] = fmt::format("{:.2f}°", degrees(std::atan2((*pose)(1, 0), (*pose)(0, 0))));
    }
  }
  return html_table({"Scan", "Points", "Dropped", "Links", "Origin (m)", "Yaw"}, rows);
}

std::string links_table(const RegisterReport& report) {
  Rows rows;
  for (const ScanLink& link : report.links) {
    std::string start = name_of(link.start);
    std::ranges::replace(start, '_', ' ');
    rows.push_back({numbered_name(report, link.target), numbered_name(report, link.source),
                    fmt::format("{:.0f}%", 100 * link.overlap), millimetres(link.residual_m), start,
                    link.free_motions.empty() ? "none" : describe(link.free_motions)});
  }
  return html_table({"Scan", "With", "Overlap", "Residual", "Started from", "Free motion"}, rows);
}

std::string rejected_table(const RegisterReport& report) {
  Rows rows;
  for (const RejectedMatch& match : report.rejected)
    rows.push_back({numbered_name(report, match.target), numbered_name(report, match.source), match.reason});
  return html_table({"Scan", "With", "Why"}, rows);
}

}  // namespace

std::string register_page(const RegisterReport& report, std::string_view floor_plan_png) {
  const std::vector<std::string> shortfalls = report.shortfalls();
  std::vector<double> residuals_m(report.links.size());
  std::ranges::transform(report.links, residuals_m.begin(), &ScanLink::residual_m);
  std::string body = "<h1>Registration</h1>";
  for (const std::string& shortfall : shortfalls) body += html_note(shortfall, "problem");
  for (const std::string& warning : report.warnings) body += html_note(printable(warning));
  body +=
      R"(<dl class="facts">)" +
      html_fact("Scans placed", fmt::format("{} of {}", report.scans.size() - shortfalls.size(), report.scans.size())) +
      html_fact("Links", std::to_string(report.links.size()));
  if (!residuals_m.empty()) {
    body += html_fact("Median residual", millimetres(kernels::median(residuals_m))) +
            html_fact("Largest residual", millimetres(std::ranges::max(residuals_m)));
  }
  body += fmt::format(
      R"(</dl><figure><img alt="Floor plan" src="{}"><figcaption>From above, with x to the right and y up. Stations are red and )"
      R"(links blue, or orange where the surfaces leave a motion free.</figcaption></figure>)",
      data_url("image/png", floor_plan_png));
  body += "<h2>Scans</h2>" + scans_table(report);
  if (!report.links.empty()) {
    body +=
        R"(<h2>Links</h2><p class="faint">Overlap is the share of the second scan's surface that lies on the first. The residual is the )"
        R"(RMS distance between the two there, so it includes the scanner's noise and the surface's roughness.</p>)" +
        links_table(report);
  }
  if (!report.rejected.empty()) body += "<h2>Matches thrown out</h2>" + rejected_table(report);
  return html_page("Registration", body, "");
}

}  // namespace vestige::report
