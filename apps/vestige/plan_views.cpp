#include <fmt/core.h>

#include "apps/vestige/scene_arguments.h"

namespace vestige::app {
namespace {

void read_view_choice(const Values& values, ViewOptions& views) {
  views.in_2d = values.has("--2d");
  ViewScoreOptions& score = views.score;
  for (const auto& [key, utility] :
       {std::pair("--distortion-utility", &score.distortion), std::pair("--small-utility", &score.too_small),
        std::pair("--large-utility", &score.too_large)}) {
    if (!values.has(key)) continue;
    const std::vector<double> q = values.numbers(key, "Q1,Q2,Q3,Q4");
    *utility = {q[0], q[1], q[2], q[3]};
  }
  score.wanted_fill = values.number("--beta", score.wanted_fill);
  score.squareness = values.number("--squareness", score.squareness);
  views.wanted_coverage = values.number("--coverage", views.wanted_coverage);
  views.least_gain = values.number("--least-gain", views.least_gain);
  if (values.has("--max-views")) views.max_views = values.whole_numbers("--max-views", "N")[0];
  if (values.has("--particles")) views.particles = values.whole_numbers("--particles", "N")[0];
}

void read_ground_robot(const Values& values, VehicleOptions& vehicle) {
  vehicle.floor_m = values.number("--floor-m");
  vehicle.turn_radius_m = values.number("--turn-radius-m", vehicle.turn_radius_m);
  if (const auto heading_deg = values.number("--heading-deg")) vehicle.heading_rad = radians(*heading_deg);
}

std::string summary_of(const ViewPlan& plan) {
  std::string summary =
      fmt::format("{} {}photo{} {:.1f}% of the target", plan.views.size(), plan.simulated ? "simulated " : "",
                  plan.views.size() == 1 ? " shows" : "s show", 100 * plan.coverage);
  for (const UnseenPart& part : plan.unseen) {
    if (part.share >= 0.0005)
      summary += fmt::format("\n  {:.1f}% stays unseen: {}", 100 * part.share, describe(part.cause));
  }
  for (std::size_t i = 0; i < plan.routes.size(); ++i)
    summary += fmt::format("\nRoute {}: {:.1f} m", i + 1, plan.routes[i].length_m);
  return summary + sorties_line(plan.flight);
}

ExitCode run_plan_views(const Values& values, const CommonFlags& flags) {
  ViewPlanOptions options = scene_options(values);
  read_view_choice(values, options.views);
  read_ground_robot(values, options.vehicle);
  options.explores = values.has("--explore");
  options.obstacles = values.text("--obstacles");
  options.vehicles = values.has("--drones") ? values.whole_numbers("--drones", "N")[0]
                                            : std::max(1, static_cast<int>(options.starts_m.size()));
  if (const auto fov_deg = values.number("--depth-fov-deg")) options.sensor.horizontal_fov_rad = radians(*fov_deg);
  options.sensor.range_m = values.number("--depth-range-m", options.sensor.range_m);
  const std::optional<ExportOptions> exports = export_options(values);
  const std::string folder = values.text("--output");
  ViewPlan plan = plan_views(options, folder, run_options(flags));
  const std::string summary =
      plan.views.empty()
          ? "No views."
          : summary_of(plan) + export_beside(folder, plan.check.is_safe() ? exports : std::nullopt, plan.warnings) +
                page_line(folder);
  return print_result(plan.warnings, to_json(plan), summary, flags, plan.shortfalls);
}

}  // namespace

Command plan_command() {
  return {"plan", "Plan where to photograph and light from",
          "vestige plan views site.vmap --box 19.5,7,2,3,0.4,2 -o views"};
}

Command plan_views_command() {
  const Need optional = Need::optional;
  return {
      "plan views", "Find the fewest good photos of a target, and the way to them",
      "vestige plan views site.vmap --box 19.5,7,2,3,0.4,2 --yaw-deg 32 --start 12,0,1.5 -o views",
      with_export_arguments(with_scene_arguments(
          {{"-o,--output", "DIR", "Where views.json, plan.json and index.html go"},
           {"--start", "X,Y,Z", "Once, or once for each drone (default: before the target)", Need::repeated},
           {"--drones", "N", "How many share the views (default: one for each start)", optional},
           {"--floor-m", "Z", "It is a ground robot, on a floor at this height", optional},
           {"--turn-radius-m", "M", "At one height (default: 1)", optional},
           {"--heading-deg", "DEG", "At the start, at one height (default: any)", optional},
           {"--2d", "", "Only the target's outline at that height counts", Need::flag},
           {"--beta", "SHARE", "How much of the view the target should fill (default: 0.8)", optional},
           {"--distortion-utility", "Q1,Q2,Q3,Q4", "Default: 0.3,0.7,20,-0.75", optional},
           {"--small-utility", "Q1,Q2,Q3,Q4", "Of a fill up to beta (default: 0,1,-20,-0.5)", optional},
           {"--large-utility", "Q1,Q2,Q3,Q4", "Of a fill above beta (default: 0,1,30,-1)", optional},
           {"--squareness", "SHARE", "The weight of seeing a surface squarely (default: 0.1)", optional},
           {"--coverage", "SHARE", "Enough, of what can be seen (default: 0.99)", optional},
           {"--least-gain", "SHARE", "What a photo must add (default: 0.005)", optional},
           {"--max-views", "N", "Default: 60", optional},
           {"--particles", "N", "Default: 20", optional},
           {"--explore", "", "Simulate a flight that knows only the target, and finds the site on its way", Need::flag},
           {"--obstacles", "MESH", "Simulate a flight that finds these on its way", optional},
           {"--depth-fov-deg", "DEG", "The simulated depth camera's (default: 90)", optional},
           {"--depth-range-m", "M", "Its range (default: 25)", optional}})),
      run_plan_views};
}

}  // namespace vestige::app
