#include "host/report/plan_html.h"

#include <fmt/format.h>

#include "host/base/text.h"
#include "host/report/approval_html.h"
#include "host/report/html.h"
#include "host/report/plan_images.h"
#include "kernels/runtime/alongside.h"

namespace vestige::report {
namespace {

std::string percent(double share) { return fmt::format("{:.1f}%", 100 * share); }

std::string swatch(const Rgb& color) {
  return fmt::format(R"(<span style="color:#{:02x}{:02x}{:02x}">■</span>)", color[0], color[1], color[2]);
}

std::string plan_facts(const ViewPlan& plan) {
  double length_m = 0;
  for (const PlannedRoute& route : plan.routes) length_m += route.length_m;
  std::string facts = html_fact("Photos", std::to_string(plan.views.size())) +
                      html_fact("Coverage", percent(plan.coverage)) +
                      html_fact("Of what is not hidden", percent(plan.visible_coverage)) +
                      html_fact("There and back", fmt::format("{:.1f} m", length_m)) +
                      html_fact("Least clearance", fmt::format("{:.2f} m", plan.min_clearance_m));
  if (plan.simulated)
    facts += html_fact("Changes of goal, of route", fmt::format("{}, {}", plan.goal_changes, plan.replans));
  return fmt::format(R"(<dl class="facts">{}</dl>)", facts);
}

std::string score_section(plan::ViewPlanning& planning) {
  const ScoreMaps maps = score_maps(planning);
  if (maps.from_above.empty()) return "";
  std::string ramp;
  for (int step = 0; step <= 8; ++step) ramp += swatch(score_color(step / 8.0));
  std::string figures =
      html_figure(maps.from_above,
                  fmt::format("From above, at a height of {:.2f} m, with x to the right and y up.", maps.height_m));
  if (!maps.from_the_side.empty()) figures += html_figure(maps.from_the_side, "From the side, along the best view.");
  return fmt::format(
      R"(<h2>Score and route</h2><p class="faint">What a first photo from each place would score, with the whole site known: 0 {} {:.2f}. )"
      R"(The vehicle cannot be where it is grey. Surfaces in the slice are white, the target's box is pink, and the start is a grey dot.</p>)"
      R"(<div class="columns">{}</div>)",
      ramp, maps.best_score, figures);
}

std::string coverage_section(const plan::ViewPlanning& planning) {
  std::string figures;
  for (const std::string& picture : coverage_images(planning)) figures += html_figure(picture, "");
  std::string legend =
      fmt::format("<li>{} {} is seen.</li>", swatch(coverage_color(std::nullopt)), percent(planning.result.coverage));
  for (const UnseenPart& part : planning.result.unseen) {
    legend += fmt::format(R"(<li>{} {} is not: {}. <span class="faint">Between {} and {} m.</span></li>)",
                          swatch(coverage_color(part.cause)), percent(part.share), describe(part.cause),
                          position_text(part.bounds_m.min()), position_text(part.bounds_m.max()));
  }
  return fmt::format(R"(<h2>Coverage</h2><div class="columns">{}<ul class="legend">{}</ul></div>)", figures, legend);
}

std::string views_section(const plan::ViewPlanning& planning) {
  const ViewPlan& plan = planning.result;
  std::string figures;
  std::vector<std::vector<std::string>> rows;
  for (std::size_t i = 0; i < plan.views.size(); ++i) {
    const PlannedView& view = plan.views[i];
    const Vector2 angles_deg = yaw_and_pitch_deg(view);
    figures += html_figure(view_preview(planning, i), fmt::format("View {} adds {}.", i + 1, percent(view.added)));
    rows.push_back({std::to_string(i + 1), std::to_string(view.vehicle + 1),
                    position_text(view.world_from_camera.translation()), fmt::format("{:.1f}°", angles_deg.x()),
                    fmt::format("{:.1f}°", angles_deg.y()), percent(view.shown), fmt::format("{:.2f}", view.distortion),
                    fmt::format("{:.2f}", view.scale)});
  }
  return fmt::format(
      R"(<h2>Views</h2><p class="faint">Drawn from the site's model, with the target in orange. A discount of 1 is best.</p><div class="previews">{}</div>{})",
      figures, html_table({"View", "Vehicle", "Place (m)", "Yaw", "Pitch", "Shows", "Distortion", "Scale"}, rows));
}

std::string fleet_section(const ViewPlan& plan) {
  if (plan.routes.size() < 2) return "";
  std::vector<std::vector<std::string>> rows;
  rows.reserve(plan.routes.size());
  for (int i = 0; i < std::ssize(plan.routes); ++i) {
    rows.push_back({std::to_string(i + 1), std::to_string(std::ranges::count(plan.views, i, &PlannedView::vehicle)),
                    fmt::format("{:.1f} m", plan.routes[i].length_m), fmt::format("{:.1f} s", plan.routes[i].delay_s)});
  }
  return "<h2>Vehicles</h2>" + html_table({"Vehicle", "Photos", "Route", "Starts after"}, rows);
}

}  // namespace

Vector2 yaw_and_pitch_deg(const PlannedView& view) {
  const Vector3 forward = view.world_from_camera.linear().col(2);
  return {degrees(std::atan2(forward.y(), forward.x())), degrees(std::atan2(forward.z(), forward.head<2>().norm()))};
}

std::string plan_page(plan::ViewPlanning& planning) {
  const ViewPlan& plan = planning.result;
  std::string body =
      plan.simulated ? R"(<h1>Views<span class="tag simulated">simulated</span></h1>)" : "<h1>Views</h1>";
  body += html_notes(plan.shortfalls, plan.warnings);
  kernels::Ahead<std::string> safety([&] { return approval_html(approval_of(planning)); });
  kernels::Ahead<std::string> pictures([&] { return coverage_section(planning) + views_section(planning); });
  const std::string score = score_section(planning);  // It alone uses the back end.
  body += plan_facts(plan) + "<h2>Safety</h2>" + safety.take() + score + pictures.take() + fleet_section(plan);
  return html_page("Views", body, "");
}

}  // namespace vestige::report
