#include "host/report/localization_html.h"

#include <fmt/core.h>

#include "host/plan/path/viewing.h"
#include "host/report/html.h"
#include "host/report/sheet.h"

namespace vestige::report {
namespace {

std::string trajectory_image(const Localization& result, const locate::SiteSurface& site) {
  std::vector<std::vector<Vector3>> runs_m(1);
  std::vector<Vector3> ends_m;
  Vector3 eye_m(0, 0, -INFINITY);
  for (const LocatedScan& scan : result.scans) {
    if (scan.fix == Fix::tracking) {
      eye_m.z() =
          std::max(eye_m.z(), runs_m.back().emplace_back(scan.site_from_vehicle.position_m - site.origin_m).z());
    } else if (!runs_m.back().empty()) {
      ends_m.push_back(runs_m.back().back());
      runs_m.emplace_back();
    }
  }
  eye_m.z() = std::isfinite(eye_m.z()) ? eye_m.z() + 0.01 : 0.01;
  std::vector<Vector3> points_m(site.surface.size());
  std::ranges::transform(site.surface, points_m.begin(), &Surfel::position_m);
  const Sheet sheet = sheet_for(plan::look_at(eye_m, eye_m - Vector3::UnitZ()), points_m, 0.05);
  Overlay overlay = sheet.overlay(depth_image(sheet, points_m, 1.5 * site.surface.front().radius_m, 8));
  for (const std::vector<Vector3>& run_m : runs_m) overlay.add_line(run_m, "camera");
  for (const Vector3& end_m : ends_m) overlay.add_dot(end_m, 6, "target");
  if (!runs_m.front().empty()) overlay.add_dot(runs_m.front().front(), 6, "station");
  return overlay.svg("The track in the site, from above");
}

}  // namespace

std::string localization_page(const Localization& result, const locate::SiteSurface& site) {
  std::string body = "<h1>Localisation</h1>";
  body += html_notes(result.shortfalls, result.warnings);
  const auto fact = [&](std::string_view name, Fix fix) {
    return html_fact(name, std::to_string(locate::count_of(result, fix)));
  };
  body += fmt::format(R"(<dl class="facts">{}{}{}</dl>)", fact("Scans tracked", Fix::tracking),
                      fact("Searching", Fix::searching), fact("Lost", Fix::lost));
  body += html_figure(
      trajectory_image(result, site),
      "From above, with x to the right and y up. The track starts at the green dot, and is lost at a pink one.");
  return html_page("Localisation", body, "");
}

}  // namespace vestige::report
