#include <fmt/core.h>

#include "apps/vestige/command.h"
#include "host/io/text.h"
#include "vestige/error.h"
#include "vestige/plan.h"

namespace vestige::app {
namespace {

/// How many numbers were typed.
std::size_t count_of(const std::string& typed) { return io::split(typed, ", ").size(); }

PhotoTarget photo_target(const Values& values) {
  if (values.has("--box") + values.has("--solid-box") + values.has("--wall") != 1)
    throw InputError("give the target with exactly one of --box, --solid-box and --wall");
  if (values.has("--wall")) {
    const std::vector<double> n = values.numbers("--wall", "X1,Y1,X2,Y2,BOTTOM,TOP");
    return wall_between({n[0], n[1]}, {n[2], n[3]}, n[4], n[5]);
  }
  const std::string key = values.has("--box") ? "--box" : "--solid-box";
  const std::vector<double> n = values.numbers(key, "X,Y,Z,WIDTH,DEPTH,HEIGHT");
  return {values.has("--box") ? TargetKind::surface : TargetKind::box,
          {{n[0], n[1], n[2]}, {n[3], n[4], n[5]}, radians(values.number("--yaw-deg", 0))}};
}

Camera photo_camera(const Values& values) {
  Camera camera{4000, 3000};
  if (values.has("--sensor-mm") != values.has("--focal-mm") || (values.has("--focal-mm") && values.has("--fov-deg")))
    throw InputError("give either --fov-deg, or both --sensor-mm and --focal-mm");
  const auto set_shape = [&](double width, double height) {
    if (!(width > 0 && height > width / 20 && height < width * 20))
      throw InputError("the picture's width and height must be above 0, and within a factor of 20");
    camera.height = static_cast<int>(std::lround(camera.width * height / width));
  };
  if (values.has("--sensor-mm")) {
    const std::vector<double> size_mm = values.numbers("--sensor-mm", "WIDTH,HEIGHT");
    set_shape(size_mm[0], size_mm[1]);
    camera.horizontal_fov_rad = 2 * std::atan2(size_mm[0] / 2, values.number("--focal-mm", 0));
  } else if (count_of(values.text("--fov-deg")) > 1) {
    const std::vector<double> fov_deg = values.numbers("--fov-deg", "ACROSS,UP");
    set_shape(std::tan(radians(fov_deg[0]) / 2), std::tan(radians(fov_deg[1]) / 2));
    camera.horizontal_fov_rad = radians(fov_deg[0]);
  } else if (const auto fov_deg = values.number("--fov-deg")) {
    camera.horizontal_fov_rad = radians(*fov_deg);
  }
  return camera;
}

ViewOptions view_options(const Values& values) {
  ViewOptions views{.camera = photo_camera(values), .in_2d = values.has("--2d")};
  if (values.has("--distance-m")) {
    const std::vector<double> n = values.numbers("--distance-m", "MIN,MAX");
    views.min_distance_m = n[0];
    views.max_distance_m = n[1];
  }
  if (values.has("--pitch-deg")) {
    const std::vector<double> n = values.numbers("--pitch-deg", "MIN,MAX");
    views.min_pitch_rad = radians(n[0]);
    views.max_pitch_rad = radians(n[1]);
  }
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
  return views;
}

VehicleOptions vehicle_options(const Values& values) {
  VehicleOptions vehicle{.floor_m = values.number("--floor-m")};
  vehicle.radius_m = values.number("--radius-m", vehicle.radius_m);
  vehicle.margin_m = values.number("--margin-m", vehicle.margin_m);
  vehicle.speed_mps = values.number("--speed-mps", vehicle.speed_mps);
  vehicle.turn_radius_m = values.number("--turn-radius-m", vehicle.turn_radius_m);
  if (const auto heading_deg = values.number("--heading-deg")) vehicle.heading_rad = radians(*heading_deg);
  if (values.has("--height-m")) {
    const std::vector<double> n =
        values.numbers("--height-m", count_of(values.text("--height-m")) == 1 ? "Z" : "MIN,MAX");
    vehicle.fence.lowest_m = n.front();
    vehicle.fence.highest_m = n.back();
  }
  if (values.has("--geofence")) {
    std::string form = "X,Y,X,Y,X,Y";
    while (count_of(form) < count_of(values.text("--geofence"))) form += ",X,Y";
    const std::vector<double> n = values.numbers("--geofence", form);
    for (std::size_t i = 0; i < n.size(); i += 2) vehicle.fence.outline_m.emplace_back(n[i], n[i + 1]);
  }
  return vehicle;
}

std::string summary_of(const ViewPlan& plan, const std::filesystem::path& folder) {
  if (plan.views.empty()) return "No views.";
  std::string summary =
      fmt::format("{} {}photo{} {:.1f}% of the target", plan.views.size(), plan.simulated ? "simulated " : "",
                  plan.views.size() == 1 ? " shows" : "s show", 100 * plan.coverage);
  for (const UnseenPart& part : plan.unseen) {
    if (part.share >= 0.0005)
      summary += fmt::format("\n  {:.1f}% stays unseen: {}", 100 * part.share, describe(part.cause));
  }
  for (std::size_t i = 0; i < plan.routes.size(); ++i)
    summary += fmt::format("\nRoute {}: {:.1f} m", i + 1, plan.routes[i].length_m);
  return fmt::format("{}\nPage: {}", summary,
                     std::filesystem::absolute(folder / "index.html").lexically_normal().string());
}

ExitCode run_plan_views(const Values& values, const CommonFlags& flags) {
  ViewPlanOptions options{.site = {values.all("SITE").begin(), values.all("SITE").end()},
                          .poses = values.text("--poses"),
                          .voxel_m = values.number("--voxel-m"),
                          .assumes_free = values.has("--assume-free"),
                          .target = photo_target(values),
                          .views = view_options(values),
                          .vehicle = vehicle_options(values),
                          .explores = values.has("--explore"),
                          .obstacles = values.text("--obstacles")};
  if (values.has("--wall") && values.has("--yaw-deg"))
    throw InputError("--yaw-deg turns a box; a wall's ends say where it faces");
  for (const std::string& typed : values.all("--start")) {
    Values one;
    one.set("--start", {typed});
    options.starts_m.emplace_back(one.numbers("--start", "X,Y,Z").data());
  }
  options.vehicles = values.has("--drones") ? values.whole_numbers("--drones", "N")[0]
                                            : std::max(1, static_cast<int>(options.starts_m.size()));
  if (const auto fov_deg = values.number("--depth-fov-deg")) options.sensor.horizontal_fov_rad = radians(*fov_deg);
  options.beam_gap_m = values.number("--beam-gap-m", options.beam_gap_m);
  options.sensor.range_m = values.number("--depth-range-m", options.sensor.range_m);
  const ViewPlan plan = plan_views(options, values.text("--output"), run_options(flags));
  return print_result(plan.warnings, to_json(plan), summary_of(plan, values.text("--output")), flags, plan.shortfalls);
}

}  // namespace

Command plan_command() {
  return {"plan", "Plan where to photograph from", "vestige plan views site.vmap --box 19.5,7,2,3,0.4,2 -o views"};
}

Command plan_views_command() {
  const Need optional = Need::optional;
  return {
      "plan views",
      "Find the fewest good photos of a target, and the way to them",
      "vestige plan views site.vmap --box 19.5,7,2,3,0.4,2 --yaw-deg 32 --start 12,0,1.5 -o views",
      {{"SITE", "PATH", "A map (.vmap, .bt, .ot), a mesh, or clouds", Need::several},
       {"-o,--output", "DIR", "Where views.json and index.html go"},
       {"--box", "X,Y,Z,W,D,H", "Target: the site's surface in a box, by its centre and size", optional},
       {"--solid-box", "X,Y,Z,W,D,H", "Target: a box's own sides and top", optional},
       {"--yaw-deg", "DEG", "The box's turn about the vertical", optional},
       {"--wall", "X1,Y1,X2,Y2,Z1,Z2", "Target: a wall, by its left and right end as seen, bottom and top", optional},
       {"--start", "X,Y,Z", "Once, or once for each drone (default: before the target)", Need::repeated},
       {"--drones", "N", "How many share the views (default: one for each start)", optional},
       {"--fov-deg", "ACROSS[,UP]", "The camera's field of view (default: 50, at 4 : 3)", optional},
       {"--sensor-mm", "W,H", "With --focal-mm, in place of --fov-deg", optional},
       {"--focal-mm", "MM", "The lens's focal length", optional},
       {"--pitch-deg", "MIN,MAX", "The gimbal's limits; up is positive (default: -90,90)", optional},
       {"--distance-m", "MIN,MAX", "From the camera to the target (default: 1 or more)", optional},
       {"--height-m", "MIN,MAX|Z", "The camera's limits in z, or its one height", optional},
       {"--geofence", "X,Y,X,Y,...", "The corners of a polygon to stay in", optional},
       {"--radius-m", "M", "The vehicle's (default: 0.35)", optional},
       {"--margin-m", "M", "Kept beyond the radius (default: 0.3)", optional},
       {"--speed-mps", "M/S", "For the delays between drones (default: 1)", optional},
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
       {"--poses", "PATH", "Of the clouds, in place of their own", optional},
       {"--voxel-m", "M", "For a mesh (default: by the target's size) or clouds (0.1)", optional},
       {"--beam-gap-m", "M", "A beam vouches for a cell of this size (default: 0.3)", optional},
       {"--assume-free", "", "Also fly in space that no beam has crossed", Need::flag},
       {"--explore", "", "Simulate a flight that knows only the target, and finds the site on its way", Need::flag},
       {"--obstacles", "MESH", "Simulate a flight that finds these on its way", optional},
       {"--depth-fov-deg", "DEG", "The simulated depth camera's (default: 90)", optional},
       {"--depth-range-m", "M", "Its range (default: 25)", optional}},
      run_plan_views};
}

}  // namespace vestige::app
