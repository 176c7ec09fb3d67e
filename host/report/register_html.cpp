#include "host/report/register_html.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/base/text.h"
#include "host/report/html.h"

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
                                                           std::to_string(links), "not placed", "", "", ""});
    if (const auto& pose = scan.world_from_scan) {
      row[4] = fmt::format("{:.3f}, {:.3f}, {:.3f}", (*pose)(0, 3), (*pose)(1, 3), (*pose)(2, 3));
      row[5] = fmt::format("{:.2f}°", degrees(std::atan2((*pose)(1, 0), (*pose)(0, 0))));
    }
    if (const auto& sigma = report.verification.uncertainty.at(i)) {
      row[6] = fmt::format("{:.2f} mm, {:.4f}°", 1000 * sigma->sigma_m, degrees(sigma->sigma_rad));
      row[7] = fmt::format("{:.2f} mm", 1000 * sigma->point_sigma_m);
    }
  }
  return html_table({"Scan", "Points", "Dropped", "Links", "Origin (m)", "Yaw", "σ of the station", "σ of the points"},
                    rows);
}

std::string links_table(const RegisterReport& report) {
  Rows rows;
  for (const ScanLink& link : report.links) {
    std::string start = name_of(link.start);
    std::ranges::replace(start, '_', ' ');
    rows.push_back({numbered_name(report, link.target), numbered_name(report, link.source),
                    fmt::format("{:.0f}%", 100 * link.overlap), millimetres(link.residual_m),
                    fmt::format("{:.1f}%", 100 * link.conflict), start,
                    link.uses_brightness ? "fixed by brightness"
                                         : (link.free_motions.empty() ? "none" : describe(link.free_motions))});
  }
  return html_table({"Scan", "With", "Overlap", "Residual", "Conflicts", "Started from", "Free motion"}, rows);
}

std::string rejected_table(const RegisterReport& report) {
  Rows rows;
  for (const RejectedMatch& match : report.rejected)
    rows.push_back({numbered_name(report, match.target), numbered_name(report, match.source), match.reason});
  return html_table({"Scan", "With", "Why"}, rows);
}

std::string control_table(const RegisterReport& report) {
  Rows rows;
  for (const auto& [point, role, residual_m] : report.verification.control) {
    std::vector<std::size_t> scans(point.observations.size());
    std::ranges::transform(point.observations, scans.begin(), &ControlObservation::scan);
    auto& row = rows.emplace_back(std::vector<std::string>{printable(point.name), name_of(point.kind),
                                                           residual_m ? name_of(role) : "not used",
                                                           fmt::format("{}", fmt::join(scans, ", "))});
    for (int axis = 0; axis < 3; ++axis)
      row.push_back(residual_m ? fmt::format("{:+.1f}", 1000 * (*residual_m)[axis]) : "");
    row.push_back(residual_m ? millimetres(residual_m->norm()) : "");
  }
  return html_table({"Point", "Kind", "Role", "In scans", "x (mm)", "y (mm)", "z (mm)", "Residual"}, rows);
}

std::string loops_table(const RegisterReport& report) {
  Rows rows;
  for (const LoopMisclosure& loop : report.verification.loops) {
    rows.push_back({fmt::format("{}", fmt::join(loop.scans, ", ")), fmt::format("{:.1f} m", loop.length_m),
                    millimetres(loop.misclosure_m), fmt::format("{:.4f}°", degrees(loop.misclosure_rad))});
  }
  return html_table({"Through the scans", "Length", "Misclosure", "Angle"}, rows);
}

std::string groups_table(const RegisterReport& report) {
  Rows rows;
  for (const ScanGroup& group : report.verification.groups)
    rows.push_back(
        {fmt::format("{}", fmt::join(group.scans, ", ")), report.scans[group.scans[0]].world_from_scan ? "yes" : "no"});
  return html_table({"Scans that fit each other", "Placed"}, rows);
}

std::string sections(const RegisterReport& report, const LinkPictures& pictures) {
  std::string html;
  for (const ScanLink& link : report.links) {
    const auto picture = pictures.find({link.source, link.target});
    if (picture == pictures.end()) continue;
    html += html_figure(
        fmt::format(R"(<img alt="Sections" src="{}">)", data_url("image/png", picture->second)),
        escape_html(fmt::format("{} in blue, {} in orange; conflicts {:.1f}%", numbered_name(report, link.target),
                                numbered_name(report, link.source), 100 * link.conflict)));
  }
  return R"(<div class="sections">)" + html + "</div>";
}

std::string summary(const RegisterReport& report) {
  const Verification& verification = report.verification;
  const auto placed =
      std::ranges::count_if(report.scans, [](const RegisteredScan& scan) { return scan.world_from_scan.has_value(); });
  std::string verdict = report.shortfalls().empty() ? "Passed" : "Failed";
  verdict += verification.tolerance_m ? fmt::format(" at {:g} mm", 1000 * *verification.tolerance_m)
                                      : ", with no tolerance set";
  std::string facts = html_fact("Verdict", verdict) +
                      html_fact("Scans placed", fmt::format("{} of {}", placed, report.scans.size())) +
                      html_fact("Links", std::to_string(report.links.size()));
  if (!report.links.empty()) {
    double sigma_m = 0;
    for (const auto& sigma : verification.uncertainty) sigma_m = std::max(sigma_m, sigma ? sigma->sigma_m : 0);
    facts += html_fact("Largest σ of a station", millimetres(sigma_m)) +
             html_fact("Largest residual",
                       millimetres(std::ranges::max(report.links, {}, &ScanLink::residual_m).residual_m));
  }
  facts +=
      html_fact(
          "Largest misclosure",
          verification.loops.empty()
              ? "no loop"
              : millimetres(std::ranges::max(verification.loops, {}, &LoopMisclosure::misclosure_m).misclosure_m)) +
      html_fact("Held level", fmt::format("{} of {}", verification.levelled.size(), placed));
  return R"(<dl class="facts">)" + facts + "</dl>";
}

std::string section(std::string_view title, std::string_view remark, const std::string& body) {
  return fmt::format(R"(<h2>{}</h2><p class="faint">{}</p>{})", title, remark, body);
}

}  // namespace

std::string register_page(const RegisterReport& report, std::string_view floor_plan_png, const LinkPictures& pictures) {
  const Verification& verification = report.verification;
  std::string body = html_notes(report.shortfalls(), report.warnings) + summary(report);
  if (!floor_plan_png.empty()) {
    body += html_figure(fmt::format(R"(<img alt="Floor plan" src="{}">)", data_url("image/png", floor_plan_png)),
                        "From above, with x to the right and y up. Stations are red and links blue, or orange where "
                        "the surfaces leave a motion free.");
  }
  body += section("Scans",
                  fmt::format("σ is one standard deviation, over all three axes, against {}.",
                              verification.is_on_control ? "the control" : "the scan that is the world"),
                  scans_table(report));
  if (!report.links.empty()) {
    body += section("Links",
                    "Overlap is the share of the second scan's surface that lies on the first. The residual is the RMS "
                    "distance between the two "
                    "there, so it includes the scanner's noise and the surface's roughness. Conflicts are surface of "
                    "either scan that lies "
                    "where the other saw through, as a share of what they have in common.",
                    links_table(report));
  }
  if (!verification.control.empty())
    body += section("Control",
                    "A residual is where the scans have a point, less where it was surveyed. Checks and blunders took "
                    "no part in the adjustment.",
                    control_table(report));
  if (!verification.loops.empty())
    body +=
        section("Loops", "How far each chain of links missed its start before the adjustment.", loops_table(report));
  if (verification.groups.size() > 1)
    body += section("Groups", "No link joins these to each other.", groups_table(report));
  if (!report.rejected.empty()) body += "<h2>Matches thrown out</h2>" + rejected_table(report);
  if (!report.links.empty())
    body += section(
        "Sections",
        "Through both scans of each link. Triangles are the stations. All conflicts are drawn in red, at any depth.",
        sections(report, pictures));
  return titled_page("Registration", body);
}

}  // namespace vestige::report
