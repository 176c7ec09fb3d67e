#include "host/report/lamp_html.h"

#include <fmt/core.h>

#include "host/map/voxel_set.h"
#include "host/plan/path/airspace.h"
#include "host/plan/path/flight_plan.h"
#include "host/report/approval_html.h"
#include "host/report/html.h"
#include "host/report/sheet.h"

namespace vestige::report {
namespace {

/// All about the model's origin.
struct LampScene {
  FlightPlan flight;
  std::vector<Vector3> dropped_m, solid_m;
  double voxel_m;
  Box target;
};

/// What lies nearer than the flight, such as a ceiling, is cut away.
std::string tour_image(const LampScene& scene, const Vector3& ahead, bool shows_approach,
                       std::string_view description) {
  const Route& lamp = scene.flight.lamp.value();
  const Route& camera = scene.flight.cameras.front();
  const Leg& view = camera.legs.front();
  std::vector<Vector3> held_m = scene.dropped_m;
  held_m.insert(held_m.end(), {view.aim_m, view.path_m.back()});
  for (const Leg& leg : lamp.legs) held_m.push_back(leg.path_m.back());
  if (shows_approach) held_m.insert(held_m.end(), {lamp.start_m(), camera.start_m()});
  const auto [nearest_m, farthest_m] =
      std::ranges::minmax(held_m, {}, [&](const Vector3& at_m) { return at_m.dot(ahead); });
  const double cut_m = ahead.z() < -0.99 ? view.aim_m.dot(ahead) : nearest_m.dot(ahead);
  const Vector3 eye_m = view.aim_m + ahead * (cut_m - view.aim_m.dot(ahead));
  const Sheet sheet = sheet_for(plan::look_at(eye_m, eye_m + ahead), held_m, 0.25);
  Overlay overlay = sheet.overlay(depth_image(sheet, scene.solid_m, scene.voxel_m, farthest_m.dot(ahead) - cut_m + 4));
  overlay.add_box(scene.target, "target");
  for (const Vector3& at_m : scene.dropped_m) overlay.add_dot(at_m, 4, "dropped");
  overlay.add_line(view.path_m, "camera");
  overlay.add_line({view.path_m.back(), view.aim_m}, "view");
  overlay.add_line(lamp.way_home.path_m, "station");
  for (const Leg& leg : lamp.legs) overlay.add_line(leg.path_m, &leg == lamp.legs.data() ? "station" : "lamp");
  for (std::size_t i = 0; i < lamp.legs.size(); ++i) {
    overlay.add_dot(lamp.legs[i].path_m.back(), 5, "lamp");
    if (!shows_approach || i == 0 || i + 1 == lamp.legs.size())
      overlay.add_label(lamp.legs[i].path_m.back(), std::to_string(i + 1), "lamp");
  }
  overlay.add_dot(view.path_m.back(), 8, "camera");
  overlay.add_dot(lamp.start_m(), 7, "station");
  if (shows_approach) overlay.add_label(lamp.start_m(), "start", "station");
  return overlay.svg(description);
}

/// Of a sortie with a lamp.
std::string tour_figures(const LampPlan& plan, const Sortie& sortie, const site::SiteModel& model, const Box& target) {
  const Vector3 origin_m = model.origin_m();
  LampScene scene{plan::with_sorties(plan.flight, {sortie}).moved_by(-origin_m), {}, {}, model.voxel_m(), target};
  for (const ChangedLight& light : plan.changed) {
    if (!light.moved_to_m && plan.tours == 1) scene.dropped_m.emplace_back(light.wanted_m - origin_m);
  }
  scene.solid_m.reserve(model.solid.size());
  for (const kernels::Int3& v : model.solid) scene.solid_m.push_back(map::center_of({v.x, v.y, v.z}, scene.voxel_m));
  const Leg& view = scene.flight.cameras.front().legs.front();
  return fmt::format(
      R"(<div class="columns">{}{}</div><p class="faint">The lamp's order is <span class="lamp">yellow</span>, its way there and back )"
      R"(<span class="station">green</span>, the camera <span class="camera">blue</span>, and the target <span class="target">pink</span>. Grey dots are dropped.</p>)",
      html_figure(tour_image(scene, (view.aim_m - view.path_m.back()).normalized(), false, "The lamp's order"),
                  "From behind the camera."),
      html_figure(tour_image(scene, -Vector3::UnitZ(), true, "The flight from above"),
                  "From above, with x to the right and y up. The site is cut at the target's height."));
}

std::string changes_table(const LampPlan& plan) {
  std::vector<std::vector<std::string>> rows;
  rows.reserve(plan.changed.size());
  for (const auto& [wanted_m, reason, moved_to_m] : plan.changed)
    rows.push_back(
        {position_text(wanted_m), reason, moved_to_m ? "moved to " + position_text(*moved_to_m) : "dropped"});
  return rows.empty() ? "" : "<h2>Moved or dropped</h2>" + html_table({"Wanted (m)", "Why not", "Now"}, rows);
}

std::string positions_table(const Route& lamp) {
  std::vector<std::vector<std::string>> rows;
  rows.reserve(lamp.legs.size());
  for (const Leg& leg : lamp.legs) {
    rows.push_back(
        {std::to_string(rows.size() + 1), position_text(leg.path_m.back()),
         fmt::format("{:.1f} m{}", plan::length_m(leg.path_m), leg.path_m.size() > 2 ? ", not straight" : "")});
  }
  return html_table({"Light", "Place (m)", "Way there"}, rows);
}

}  // namespace

std::string lamp_page(const LampPlan& plan, const plan::ViewPlanning& planning) {
  const long time_s = std::lround(plan.flight.flight_time_s());
  const auto dropped = std::ranges::count_if(plan.changed, [](const ChangedLight& light) { return !light.moved_to_m; });
  const std::vector<Sortie> sorties = plan.flight.sorties();
  double length_m = 0;
  std::string tours;
  for (std::size_t i = 0; i < sorties.size(); ++i) {
    const std::optional<Route>& lamp = sorties[i].lamp;
    if (!lamp) continue;
    length_m += lamp->length_m();
    tours += sorties.size() == 1 ? "<h2>The lamp's order</h2>"
                                 : fmt::format("<h2>Sortie {}, for image {}</h2>", i + 1, sorties[i].tour + 1);
    tours += tour_figures(plan, sorties[i], *planning.model, planning.target.box) + positions_table(*lamp);
  }
  std::string body = "<h1>Lamp tour</h1>";
  body += html_notes(plan.shortfalls, plan.warnings);
  body += fmt::format(
      R"(<dl class="facts">{}{}{}{}{}{}</dl>)",
      html_fact("Lights", fmt::format("{} ({})", plan::lights_of(plan.flight).size(), name_of(plan.method))),
      html_fact("Moved, dropped", fmt::format("{}, {}", std::ssize(plan.changed) - dropped, dropped)),
      html_fact("The lamp's way", fmt::format("{:.1f} m", length_m)),
      html_fact("Flight time, about", fmt::format("{} min {:02} s", time_s / 60, time_s % 60)),
      html_fact("From the target", fmt::format("{:.1f} m", plan.distance_m)),
      html_fact("Images, coverage", fmt::format("{}, {:.1f}%", plan.tours, 100 * plan.coverage)));
  return html_page("Lamp tour",
                   body + "<h2>Safety</h2>" + approval_html(approval_of(planning)) + tours + changes_table(plan), "");
}

}  // namespace vestige::report
