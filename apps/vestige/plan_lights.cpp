#include <fmt/format.h>

#include "apps/vestige/scene_arguments.h"
#include "host/plan/path/flight_plan.h"
#include "vestige/error.h"
#include "vestige/lamp_plan.h"

namespace vestige::app {
namespace {

LampOptions lamp_options(const Values& values) {
  LampOptions lamp{.distance_m = values.number("--lamp-distance-m"),
                   .method = static_cast<TourMethod>(values.choice("--method", {"sppa", "sppa-lk", "fibonacci"}))};
  if (values.has("--lights") && values.has("--rows")) throw InputError("give either --lights or --rows");
  if (values.has("--lights")) lamp.cap.count = values.whole_numbers("--lights", "N")[0];
  if (values.has("--max-tours")) lamp.max_tours = values.whole_numbers("--max-tours", "N")[0];
  if (values.has("--rows")) lamp.cap.rows = values.whole_numbers("--rows", "N")[0];
  for (const auto& n : each_numbers(values, "--horizontal-deg", {"LEFT,RIGHT"})) {
    lamp.cap.min_horizontal_rad = radians(n[0]);
    lamp.cap.max_horizontal_rad = radians(n[1]);
  }
  for (const auto& n : each_numbers(values, "--vertical-deg", {"BOTTOM,TOP"})) {
    lamp.cap.min_vertical_rad = radians(n[0]);
    lamp.cap.max_vertical_rad = radians(n[1]);
  }
  return lamp;
}

ExitCode run_plan_lights(const Values& values, const CommonFlags& flags) {
  LampPlanOptions options{scene_options(values), lamp_options(values)};
  for (const auto& n : each_numbers(values, "--camera-at", {"X,Y,Z"})) options.camera_m = Vector3(n.data());
  options.plain_photos = static_cast<PlainPhotos>(values.choice("--plain-photos", {"one", "none", "cover"}));
  if (values.has("--max-views")) options.scene.views.max_views = values.whole_numbers("--max-views", "N")[0];
  const std::optional<ExportOptions> exports = export_options(values);
  LampPlan plan = plan_lights(options, values.text("--output"), run_options(flags));
  std::string summary = "No lights.";
  if (plan.refusal.empty()) {
    summary = fmt::format("{} of {} lights{}, about {:.0f} s of flight", plan::lights_of(plan.flight).size(),
                          plan.flight.lights_asked, plan.tours > 1 ? fmt::format(" in {} tours", plan.tours) : "",
                          plan.flight.flight_time_s());
    std::map<std::string, int> changes;
    for (const ChangedLight& light : plan.changed)
      ++changes[(light.moved_to_m ? "moved: " : "dropped: ") + light.reason];
    for (const auto& [change, count] : changes) summary += fmt::format("\n  {} {}", count, change);
    summary += sorties_line(plan.flight) + export_beside(values.text("--output"), exports, plan.warnings) +
               page_line(values.text("--output"));
  }
  return print_result(plan.warnings, to_json(plan), summary, flags, plan.shortfalls);
}

ExitCode run_plan_tour(const Values& values, const CommonFlags& flags) {
  const Tour tour = plan_tour(values.text("FILE"), run_options(flags));
  return print_result({}, to_json(tour),
                      fmt::format("{} places, length {:.12g}\nOrder, from 0: {}", tour.order.size(), tour.length,
                                  fmt::join(tour.order, " ")),
                      flags);
}

ExitCode run_plan_export(const Values& values, const CommonFlags& flags) {
  const ExportReport report = export_plan(values.text("PLAN"), values.text("--output"), export_options(values).value());
  return print_result(report.warnings, to_json(report),
                      fmt::format("{}: {}", values.text("--output"), fmt::join(report.files, ", ")), flags);
}

}  // namespace

Command plan_lights_command() {
  const Need optional = Need::optional;
  return {"plan lights", "Plan a lamp drone's tour round a camera drone, for a relightable image",
          "vestige plan lights site.vmap --box 19.5,7,2,3,0.4,2 --yaw-deg 32 --start 12,0,1.5 --lights 56 -o lights",
          with_export_arguments(with_scene_arguments({
              {"-o,--output", "DIR", "Where plan.json, lights.json and index.html go"},
              {"--start", "X,Y,Z", "Of the camera; again for the lamp (default: before the target)", Need::repeated},
              {"--method", "NAME", "sppa (default: rows that a pilot can predict), sppa-lk or fibonacci", optional},
              {"--plain-photos", "WHICH",
               "Without the lamp: one (default), none, or as many as cover the target (cover)", optional},
              {"--max-views", "N", "With --plain-photos cover (default: 60)", optional},
              {"--max-tours", "N", "For a target that is larger than one view (default: 60)", optional},
              {"--rows", "N", "Of lights (default: 7, which gives 51)", optional},
              {"--lights", "N", "Exactly this many, in place of --rows", optional},
              {"--horizontal-deg", "LEFT,RIGHT", "From the camera's axis (default: -70,70)", optional},
              {"--vertical-deg", "BOTTOM,TOP", "Likewise (default: -60,60)", optional},
              {"--lamp-distance-m", "M", "From the target (default: about the camera's)", optional},
              {"--camera-at", "X,Y,Z", "Where the camera hovers (default: at the best view)", optional},
          })),
          run_plan_lights};
}

Command plan_tour_command() {
  return {"plan tour",
          "Find a short closed tour through a TSPLIB instance",
          "vestige plan tour berlin52.tsp --json",
          {{"FILE", "PATH", "A symmetric TSPLIB file"}},
          run_plan_tour};
}

Command plan_export_command() {
  return {"plan export", "Write a plan as missions for QGroundControl and Mission Planner",
          "vestige plan export lights --origin 50.0875,14.4213,210 --ground-m 0 -o missions",
          with_export_arguments({{"PLAN", "PATH", "A plan.json, or its folder"},
                                 {"-o,--output", "DIR", "Where each vehicle's .plan and .waypoints go"}},
                                Need::required),
          run_plan_export};
}

}  // namespace vestige::app
