#include "host/report/approval_html.h"

#include <fmt/core.h>

#include "host/plan/path/flight_plan.h"
#include "host/plan/path/sorties.h"
#include "host/report/html.h"

namespace vestige::report {
namespace {

const char* style_of(const std::string& vehicle) {
  constexpr std::array kOfCameras = {"third", "camera", "station", "second"};
  if (vehicle == "lamp") return "lamp";
  return kOfCameras.at(vehicle == "camera" ? 1 : static_cast<std::size_t>(vehicle.back()) % kOfCameras.size());
}

/// At most a few thousand, which is all that a figure can show.
std::vector<Vector3> line_of(const ClearanceProfile& profile) {
  std::vector<Vector3> line_m;
  for (std::size_t i = 0; i < profile.samples.size(); i += 1 + profile.samples.size() / 3000)
    line_m.push_back(profile.samples[i].position_m);
  line_m.push_back(profile.samples.back().position_m);
  return line_m;
}

const ClearanceSample& closest_of(const std::vector<ClearanceProfile>& profiles) {
  const ClearanceSample* closest = profiles.front().samples.data();
  for (const ClearanceProfile& profile : profiles) {
    for (const ClearanceSample& sample : profile.samples) {
      if (sample.clearance_m < closest->clearance_m) closest = &sample;
    }
  }
  return *closest;
}

/// The flown ones if there are any.
const std::vector<ClearanceProfile>& profiles_of(const Approval& approval) {
  return approval.flown.empty() ? approval.check.profiles : approval.flown;
}

void draw_limits(const Fence& fence, const SiteView& view, Overlay& overlay) {
  for (const KeepOut& zone : fence.keep_outs) {
    if (zone.is_cylinder && view.axes[1] == 1) {
      std::vector<Vector3> ring_m;
      for (int i = 0; i <= 36; ++i)
        ring_m.emplace_back(zone.box.center_m + Eigen::AngleAxisd(radians(10 * i), Vector3::UnitZ()) *
                                                    Vector3(zone.box.size_m.x() / 2, 0, 0));
      overlay.add_line(ring_m, "limit");
    } else {
      overlay.add_box(zone.box, "limit");
    }
  }
  if (view.axes[1] == 1 && !fence.outline_m.empty()) {
    std::vector<Vector3> outline_m;
    for (std::size_t i = 0; i <= fence.outline_m.size(); ++i)
      outline_m.emplace_back(fence.outline_m[i % fence.outline_m.size()].homogeneous());
    overlay.add_line(outline_m, "limit");
  }
  for (const double z_m : {fence.lowest_m, fence.highest_m}) {
    if (view.axes[1] == 2 && std::isfinite(z_m))
      overlay.add_line({{view.shown_m.min().x(), view.shown_m.min().y(), z_m},
                        {view.shown_m.max().x(), view.shown_m.max().y(), z_m}},
                       "limit");
  }
}

void draw_stops(const Route& route, const char* style, Overlay& overlay) {
  for (const Leg& leg : route.legs)
    overlay.add_dot(leg.path_m.back(), std::string_view(style) == "lamp" ? 3 : 6, style);
  if (!route.ground_m || route.legs.empty()) return;
  const Vector3 pad_m(route.start_m().x(), route.start_m().y(), *route.ground_m);
  overlay.add_line({pad_m, route.start_m()}, style);
  overlay.add_box({pad_m, {0.6, 0.6, 0.05}}, style);
}

std::string view_figure(const Approval& approval, const SiteView& view) {
  Overlay overlay = view.overlay();
  draw_limits(approval.plan.fence, view, overlay);
  if (approval.target) overlay.add_box(*approval.target, "target");
  for (const ClearanceProfile& profile : approval.check.profiles)
    overlay.add_line(line_of(profile), approval.flown.empty() ? style_of(profile.vehicle) : "planned");
  for (const ClearanceProfile& profile : approval.flown) overlay.add_line(line_of(profile), style_of(profile.vehicle));
  for (const Sortie& sortie : approval.plan.sorties()) {
    for (std::size_t i = 0; i < sortie.cameras.size(); ++i)
      draw_stops(sortie.cameras[i], style_of(fmt::format("camera {}", i + 1)), overlay);
    if (sortie.lamp) draw_stops(*sortie.lamp, "lamp", overlay);
  }
  for (const Violation& violation : approval.check.violations) overlay.add_dot(violation.position_m, 7, "limit");
  if (approval.next_scan) {
    overlay.add_dot(approval.next_scan->station_m, 7, "station");
    overlay.add_label(approval.next_scan->station_m, "next scan", "station");
  }
  const ClearanceSample& closest = closest_of(profiles_of(approval));
  overlay.add_dot(closest.position_m, 6, "ink closest");
  overlay.add_label(closest.position_m, fmt::format("{:.2f} m", closest.clearance_m), "ink");
  return html_figure(overlay.svg("The flight in the site"), view.caption());
}

/// Each vehicle's sorties follow one another along the axis.
std::string clearance_figure(const Approval& approval) {
  constexpr int kWidthPx = 900;
  constexpr int kHeightPx = 620;
  constexpr double kMarginPx = 44;
  const std::vector<ClearanceProfile>& profiles = profiles_of(approval);
  const Drone& drone = approval.plan.drone;
  const ClearanceSample& closest = closest_of(profiles);
  const double top_m = std::max({3.0, 2 * drone.planned_clearance_m(), 2 * std::min(closest.clearance_m, 50.0)});
  std::map<std::string, double> lengths_m;
  double longest_m = 1;
  for (const ClearanceProfile& profile : profiles)
    longest_m = std::max(longest_m, lengths_m[profile.vehicle] += profile.samples.back().along_m);
  Eigen::Matrix<double, 3, 4> pixel_from_chart;
  pixel_from_chart << (kWidthPx - 2 * kMarginPx) / longest_m, 0, 0, kMarginPx, 0, -(kHeightPx - 2 * kMarginPx) / top_m,
      0, kHeightPx - kMarginPx, 0, 0, 0, 1;
  Overlay overlay(blank_image(kWidthPx, kHeightPx), pixel_from_chart);
  const Vector2 steps_m(round_step(longest_m, 10), round_step(top_m, 8));
  for (int i = 0; i * steps_m.x() <= longest_m; ++i) {
    overlay.add_line({{i * steps_m.x(), 0, 0}, {i * steps_m.x(), top_m, 0}}, "grid");
    overlay.add_label({i * steps_m.x() - longest_m / 60, -top_m / 18, 0}, fmt::format("{:g}", i * steps_m.x()), "tick");
  }
  for (int i = 0; i * steps_m.y() <= top_m; ++i) {
    overlay.add_line({{0, i * steps_m.y(), 0}, {longest_m, i * steps_m.y(), 0}}, "grid");
    overlay.add_label({-longest_m / 18, i * steps_m.y() - top_m / 40, 0}, fmt::format("{:g}", i * steps_m.y()), "tick");
  }
  for (const auto& [name, level_m] :
       {std::pair("radius", drone.radius_m), std::pair("planned", drone.planned_clearance_m())}) {
    overlay.add_line({{0, level_m, 0}, {longest_m, level_m, 0}}, level_m == drone.radius_m ? "limit" : "planned");
    overlay.add_label({0, level_m - top_m / 18, 0}, name, "tick");
  }
  lengths_m.clear();
  Vector3 closest_at = Vector3::Zero();
  for (const ClearanceProfile& profile : profiles) {
    std::vector<Vector3> curve;
    for (const ClearanceSample& sample : profile.samples) {
      const Vector3 at(lengths_m[profile.vehicle] + sample.along_m, std::min(sample.clearance_m, top_m), 0);
      if (&sample == &closest) closest_at = at;
      if (sample.is_unseen) overlay.add_line({{at.x(), 0, 0}, {at.x(), top_m / 30, 0}}, "second");
      // One point for each pixel, and that the lowest.
      if (curve.size() < 2 || at.x() - curve[curve.size() - 2].x() > 2 * longest_m / kWidthPx) curve.push_back(at);
      if (at.y() < curve.back().y()) curve.back() = at;
    }
    lengths_m[profile.vehicle] += profile.samples.back().along_m;
    overlay.add_line(curve, style_of(profile.vehicle));
  }
  overlay.add_dot(closest_at, 6, "ink closest");
  overlay.add_label(closest_at - Vector3(closest_at.x() > longest_m / 2 ? longest_m / 5 : 0, top_m / 14, 0),
                    fmt::format("closest: {:.2f} m", closest.clearance_m), "ink");
  return html_figure(
      overlay.svg("The clearance along the path"),
      fmt::format("The distance from each drone's centre to the nearest surface, along its {} path, in metres.",
                  approval.flown.empty() ? "planned" : "flown"));
}

std::string safety_facts(const Approval& approval) {
  const ClearanceSample& closest = closest_of(profiles_of(approval));
  const auto planned = static_cast<int>(plan::lights_of(approval.plan).size());
  std::string facts = html_fact("Check of the plan", approval.check.is_safe() ? "passed" : "failed") +
                      html_fact("Closest approach", fmt::format("{:.2f} m", closest.clearance_m)) +
                      html_fact("Which is at (m)", position_text(closest.position_m)) +
                      html_fact("Planned in unseen space", fmt::format("{:.1f} m", approval.check.unseen_m));
  if (planned > 0) {
    facts += html_fact(
        approval.plan.lights_asked > 0 ? "Lights reached, of those asked" : "Lights reached, of those planned",
        fmt::format("{} of {}", approval.flown.empty() ? planned : approval.lights_reached,
                    std::max(approval.plan.lights_asked, planned)));
  }
  if (const auto& next = approval.next_scan)
    facts += html_fact(fmt::format("A scan here wins back {:.0f}%", 100 * next->share), position_text(next->station_m));
  return fmt::format(R"(<dl class="facts safety">{}</dl>)", facts);
}

std::string pad_table(const FlightPlan& plan) {
  std::vector<std::vector<std::string>> rows;
  int number = 0;
  for (const Sortie& sortie : plan.sorties()) {
    const long time_s = std::lround(plan::airborne_s(sortie, plan.drone));
    const auto add = [&](const Route& route, const std::string& name) {
      if (route.legs.empty()) return;
      const Vector3& start_m = route.start_m();
      rows.push_back({std::to_string(number), name,
                      route.ground_m ? position_text({start_m.x(), start_m.y(), *route.ground_m})
                                     : (route.takes_off ? "below the start" : "none"),
                      position_text(start_m), std::to_string(route.legs.size()), fmt::format("{:.0f} s", route.delay_s),
                      fmt::format("{} min {:02} s", time_s / 60, time_s % 60)});
    };
    ++number;
    for (std::size_t i = 0; i < sortie.cameras.size(); ++i)
      add(sortie.cameras[i], sortie.cameras.size() == 1 ? "camera" : fmt::format("camera {}", i + 1));
    if (sortie.lamp) add(*sortie.lamp, "lamp");
  }
  return html_table({"Sortie", "Vehicle", "Pad (m)", "Start (m)", "Stops", "Delay", "Battery needed"}, rows);
}

}  // namespace

Approval approval_of(const FlightPlan& plan, const PlanCheck& check, const site::SiteModel& model,
                     const std::optional<map::UnseenSpace>& unseen, const std::optional<Box>& target,
                     const std::optional<NextScan>& next_scan) {
  Bounds flown_m;
  for (const ClearanceProfile& profile : check.profiles) {
    for (const ClearanceSample& sample : profile.samples) flown_m.extend(sample.position_m);
  }
  Bounds held_m = plan::extent_of(plan).merged(flown_m);
  if (target) held_m.extend(plan::extent_of(*target));
  if (next_scan) held_m.extend(next_scan->station_m);
  return {plan, check, site_views(model, unseen ? &*unseen : nullptr, flown_m, held_m), target, next_scan};
}

Approval approval_of(const plan::ViewPlanning& planning) {
  const ViewPlan& plan = planning.result;
  return approval_of(plan.flight, plan.check, *planning.model, planning.unseen,
                     planning.target.moved_by(planning.model->origin_m()).box, plan.next_scan);
}

std::string approval_html(const Approval& approval) {
  std::string figures;
  for (const SiteView& view : approval.views) figures += view_figure(approval, view);
  return fmt::format(
      R"({}<div class="columns">{}{}</div><p class="faint">The <span class="camera">camera</span> and the <span class="lamp">lamp</span> )"
      R"({}. Squares are pads. The white dot is the closest approach. <span class="second">Unseen space</span> is violet, and deeper )"
      R"(where more of the flight's depth is unseen. The <span class="limit">fence, keep-outs and faults</span> are red, and the )"
      R"(<span class="target">target</span> pink. What lies between you and the flight is cut away.</p>{})",
      safety_facts(approval), figures, clearance_figure(approval),
      approval.flown.empty() ? "as planned" : "as they flew by their own poses, over the dashed plan",
      pad_table(approval.plan));
}

std::string check_page(const Approval& approval) {
  std::vector<std::string> faults(approval.check.violations.size());
  std::ranges::transform(approval.check.violations, faults.begin(), &Violation::message);
  return titled_page("Plan check", html_notes(faults, approval.check.warnings) + approval_html(approval));
}

std::string flight_page(const FlyReport& report, const Approval& approval) {
  std::string facts = html_fact("Photos", fmt::format("{} of {}", report.photos.size(), report.photos_planned)) +
                      html_fact("Flight time", fmt::format("{:.0f} s", report.duration_s)) +
                      html_fact("Detours", std::to_string(report.detours));
  if (report.truth)
    facts += html_fact("The simulator's true clearance", fmt::format("{:.2f} m", report.truth->min_clearance_m));
  return html_page("Flight",
                   fmt::format(R"(<h1>Flight{}</h1>{}<dl class="facts">{}</dl>{})",
                               report.simulated ? R"(<span class="tag simulated">simulated</span>)" : "",
                               html_notes(report.shortfalls, report.warnings), facts, approval_html(approval)),
                   "");
}

}  // namespace vestige::report
