#include "apps/vestige/scene_arguments.h"

#include <fmt/format.h>

#include "host/base/text.h"
#include "host/geometry/geodesy.h"
#include "host/site/mesh_frame.h"
#include "vestige/error.h"

namespace vestige::app {
namespace {

/// How many numbers were typed.
std::size_t count_of(const std::string& typed) { return split(typed, ", ").size(); }

int target_flags(const Values& values) {
  return values.has("--box") + values.has("--solid-box") + values.has("--wall");
}

Camera photo_camera(const Values& values) {
  Camera camera{4000, 3000};
  if (values.has("--image-px")) camera.width = std::clamp(values.whole_numbers("--image-px", "WIDTH")[0], 0, 100'000);
  camera.height = camera.width * 3 / 4;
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

std::vector<Argument> with_limit_arguments(std::vector<Argument> others) {
  return with_mesh_arguments(
      joined(std::move(others),
             {{"--keep-out", "X,Y,Z,W,D,H[,YAW_DEG]", "A box to stay out of, by its centre and size", Need::repeated},
              {"--keep-out-cylinder", "X,Y,Z,RADIUS,H", "An upright cylinder, by its centre", Need::repeated},
              {"--fragile", "MARGIN,X,Y,Z,W,D,H[,YAW_DEG]", "A box to keep a larger margin from", Need::repeated},
              {"--assume-free", "", "Also fly in space that no beam has crossed", Need::flag},
              {"--room", "", "A closed mesh that the start lies in is a room, not a solid", Need::flag}}));
}

/// From the numbers after `first`.
Box box_of(const std::vector<double>& n, std::size_t first) {
  return {Vector3(&n[first]), Vector3(&n[first + 3]), n.size() > first + 6 ? radians(n[first + 6]) : 0};
}

}  // namespace

std::vector<std::vector<double>> each_numbers(const Values& values, const std::string& key,
                                              const std::vector<std::string_view>& forms) {
  std::vector<std::vector<double>> all;
  for (const std::string& typed : values.all(key)) {
    const auto form =
        std::ranges::find(forms, count_of(typed), [](std::string_view f) { return count_of(std::string(f)); });
    Values one;
    one.set(key, {typed});
    all.push_back(one.numbers(key, form != forms.end() ? *form : forms.back()));
  }
  return all;
}

Fence fence_of(const Values& values) {
  Fence fence;
  if (values.has("--height-m")) {
    const std::vector<double> n =
        values.numbers("--height-m", count_of(values.text("--height-m")) == 1 ? "Z" : "MIN,MAX");
    fence.lowest_m = n.front();
    fence.highest_m = n.back();
  }
  if (values.has("--geofence")) {
    std::string form = "X,Y,X,Y,X,Y";
    while (count_of(form) < count_of(values.text("--geofence"))) form += ",X,Y";
    const std::vector<double> n = values.numbers("--geofence", form);
    for (std::size_t i = 0; i < n.size(); i += 2) fence.outline_m.emplace_back(n[i], n[i + 1]);
  }
  for (const auto& n : each_numbers(values, "--keep-out", {"X,Y,Z,W,D,H,YAW_DEG", "X,Y,Z,W,D,H"}))
    fence.keep_outs.push_back({box_of(n, 0)});
  for (const auto& n : each_numbers(values, "--keep-out-cylinder", {"X,Y,Z,RADIUS,H"}))
    fence.keep_outs.push_back({{Vector3(n.data()), {2 * n[3], 2 * n[3], n[4]}}, true});
  for (const auto& n : each_numbers(values, "--fragile", {"MARGIN,X,Y,Z,W,D,H,YAW_DEG", "MARGIN,X,Y,Z,W,D,H"}))
    fence.keep_outs.push_back({box_of(n, 1), false, n[0]});
  return fence;
}

std::vector<Argument> with_mesh_arguments(std::vector<Argument> others) {
  return joined(std::move(others),
                {{"--mesh-up", "AXIS", "Of a mesh: z (default) or y", Need::optional},
                 {"--mesh-unit", "UNIT", "Of a mesh: m (default), dm, cm, mm, ft or in", Need::optional}});
}

MeshOptions mesh_options(const Values& values) {
  std::vector<std::string_view> units(site::kMeshUnits.size());
  std::ranges::transform(site::kMeshUnits, units.begin(), &site::MeshUnit::name);
  return {values.choice("--mesh-up", {"z", "y"}) == 1,
          site::kMeshUnits.at(values.choice("--mesh-unit", units)).length_m};
}

std::vector<Argument> with_other_site_arguments(std::vector<Argument> others, Need site) {
  return with_limit_arguments(
      joined(std::move(others), {{"--site", "PATH", "In place of the plan's: a mesh, a map, or point clouds", site},
                                 {"--poses", "PATH", "Of those point clouds", Need::optional},
                                 {"--geofence", "X,Y,X,Y,...", "In place of the plan's", Need::optional},
                                 {"--height-m", "MIN,MAX", "Likewise", Need::optional}}));
}

std::optional<SiteSource> other_site(const Values& values) {
  for (const char* key : {"--poses", "--mesh-up", "--mesh-unit"}) {
    if (values.has(key) && !values.has("--site")) throw InputError(fmt::format("{} goes with --site", key));
  }
  if (!values.has("--site")) return std::nullopt;
  return SiteSource{.files = {values.all("--site").begin(), values.all("--site").end()},
                    .poses = values.text("--poses"),
                    .mesh = mesh_options(values)};
}

std::string sorties_line(const FlightPlan& plan) {
  return plan.later_sorties.empty()
             ? ""
             : fmt::format("\n{} sorties, each from the pads and back", plan.later_sorties.size() + 1);
}

PhotoTarget photo_target(const Values& values) {
  if (target_flags(values) != 1) throw InputError("give the target with exactly one of --box, --solid-box and --wall");
  if (values.has("--wall")) {
    const std::vector<double> n = values.numbers("--wall", "X1,Y1,X2,Y2,BOTTOM,TOP");
    return wall_between({n[0], n[1]}, {n[2], n[3]}, n[4], n[5]);
  }
  const std::string key = values.has("--box") ? "--box" : "--solid-box";
  const std::vector<double> n = values.numbers(key, "X,Y,Z,WIDTH,DEPTH,HEIGHT");
  return {values.has("--box") ? TargetKind::surface : TargetKind::box,
          {{n[0], n[1], n[2]}, {n[3], n[4], n[5]}, radians(values.number("--yaw-deg", 0))}};
}

ViewOptions view_limits(const Values& values) {
  ViewOptions views{.camera = photo_camera(values)};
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
  if (values.has("--mm-per-pixel") && !values.has("--image-px"))
    throw InputError("--mm-per-pixel needs the width of the camera's photos, as --image-px");
  views.max_gsd_m = values.number("--mm-per-pixel", INFINITY) / 1000;
  views.overlap = values.number("--overlap", 0);
  if (const auto steepest_deg = values.number("--max-incidence-deg")) views.max_incidence_rad = radians(*steepest_deg);
  return views;
}

std::vector<Argument> target_arguments() {
  const Need optional = Need::optional;
  return {
      {"--box", "X,Y,Z,W,D,H", "Target: the site's surface in a box, by its centre and size", optional},
      {"--solid-box", "X,Y,Z,W,D,H", "Target: a box's own sides and top", optional},
      {"--yaw-deg", "DEG", "The box's turn about the vertical", optional},
      {"--wall", "X1,Y1,X2,Y2,Z1,Z2", "Target: a wall, by its left and right end as seen, bottom and top", optional},
  };
}

std::vector<Argument> vehicle_arguments() {
  const Need optional = Need::optional;
  return {
      {"--radius-m", "M", "The vehicle's (default: 0.35)", optional},
      {"--margin-m", "M", "Kept beyond the radius (default: 0.3)", optional},
      {"--speed-mps", "M/S", "The most that it flies (default: 1)", optional},
  };
}

std::vector<Argument> camera_arguments() {
  const Need optional = Need::optional;
  return {
      {"--fov-deg", "ACROSS[,UP]", "The camera's field of view (default: 50, at 4 : 3)", optional},
      {"--sensor-mm", "W,H", "With --focal-mm, in place of --fov-deg", optional},
      {"--focal-mm", "MM", "The lens's focal length", optional},
      {"--pitch-deg", "MIN,MAX", "The gimbal's limits; up is positive (default: -90,90)", optional},
      {"--distance-m", "MIN,MAX", "From the camera to the target (default: 1 or more)", optional},
      {"--image-px", "WIDTH", "Of the camera's photos (default: 4000)", optional},
      {"--mm-per-pixel", "MM", "The most surface that a pixel may span; it needs --image-px", optional},
      {"--overlap", "SHARE", "Of neighbouring photos, across and up (default: 0)", optional},
      {"--max-incidence-deg", "DEG", "The steepest view of the surface that counts (default: 78)", optional},
  };
}

VehicleOptions vehicle_options(const Values& values) {
  VehicleOptions vehicle{.fence = fence_of(values)};
  vehicle.radius_m = values.number("--radius-m", vehicle.radius_m);
  vehicle.margin_m = values.number("--margin-m", vehicle.margin_m);
  vehicle.speed_mps = values.number("--speed-mps", vehicle.speed_mps);
  return vehicle;
}

std::vector<Argument> with_site_arguments(const std::vector<Argument>& others) {
  const Need optional = Need::optional;
  return with_limit_arguments(joined(
      joined(joined(others, target_arguments()), vehicle_arguments()),
      {
          {"--height-m", "MIN,MAX|Z", "The camera's limits in z, or its one height", optional},
          {"--geofence", "X,Y,X,Y,...", "The corners of a polygon to stay in", optional},
          {"--poses", "PATH", "Of the point clouds, in place of their own", optional},
          {"--voxel-m", "M", "For a mesh (default: by the target's size) or point clouds (0.1)", optional},
          {"--beam-gap-m", "M",
           "A cube of this size that no beam crossed is unseen (default: 0.3, or up to 0.6 in sparse scans)", optional},
          {"--battery-min", "MIN", "The flight time of one battery (default: 15)", optional},
      }));
}

ViewPlanOptions site_options(const Values& values) {
  ViewPlanOptions options{.site = {values.all("SITE").begin(), values.all("SITE").end()},
                          .poses = values.text("--poses"),
                          .voxel_m = values.number("--voxel-m"),
                          .assumes_free = values.has("--assume-free"),
                          .target = target_flags(values) == 0 ? PhotoTarget{} : photo_target(values),
                          .vehicle = vehicle_options(values),
                          .mesh = mesh_options(values)};
  options.mesh.is_room = values.has("--room");
  // To the library, a target of no size is none at all.
  if (target_flags(values) > 0 && options.target.box.size_m.isZero()) throw InputError("the target has no size");
  if (values.has("--wall") && values.has("--yaw-deg"))
    throw InputError("--yaw-deg turns a box; a wall's ends say where it faces");
  for (const auto& n : each_numbers(values, "--start", {"X,Y,Z"})) options.starts_m.emplace_back(n.data());
  options.beam_gap_m = values.number("--beam-gap-m", options.beam_gap_m);
  options.widens_beam_gap = !values.has("--beam-gap-m");
  VehicleOptions& vehicle = options.vehicle;
  vehicle.battery_s = 60 * values.number("--battery-min", vehicle.battery_s / 60);
  return options;
}

std::vector<Argument> with_scene_arguments(const std::vector<Argument>& others) {
  return with_site_arguments(
      joined(joined(others, {{"SITE", "PATH", "A map (.vmap, .bt, .ot), a mesh, or point clouds", Need::several}}),
             camera_arguments()));
}

ViewPlanOptions scene_options(const Values& values) {
  ViewPlanOptions options = site_options(values);
  options.target = photo_target(values);
  options.views = view_limits(values);
  return options;
}

std::vector<Argument> with_origin_arguments(std::vector<Argument> others, Need origin) {
  return joined(
      std::move(others),
      {{"--origin", "LAT,LON,ALT", "The site's position on the Earth: degrees, and metres above sea level", origin},
       {"--origin-at", "X,Y,Z", "The point of the site that --origin describes (default: 0,0,0)", Need::optional},
       {"--x-bearing-deg", "DEG", "Of the site's x axis, clockwise from north (default: 90)", Need::optional}});
}

std::optional<GeodeticOrigin> geodetic_origin(const Values& values) {
  if (!values.has("--origin")) {
    if (values.has("--origin-at") || values.has("--x-bearing-deg"))
      throw InputError("--origin-at and --x-bearing-deg need an --origin");
    return std::nullopt;
  }
  const std::vector<double> n = values.numbers("--origin", "LAT,LON,ALT");
  GeodeticOrigin origin{radians(n[0]), radians(n[1]), n[2], Vector3::Zero(),
                        radians(values.number("--x-bearing-deg", 90))};
  if (values.has("--origin-at")) origin.at_m = Vector3(values.numbers("--origin-at", "X,Y,Z").data());
  geometry::check_origin(origin);
  return origin;
}

std::vector<Argument> with_export_arguments(std::vector<Argument> others, Need origin) {
  return joined(with_origin_arguments(std::move(others), origin),
                {{"--autopilot", "NAME", "What the mission files are for: px4 (default) or ardupilot", Need::optional},
                 {"--ground-m", "Z", "Of the take-off position; their heights then count from there", Need::optional},
                 {"--hold-s", "S", "Their wait before each photo (default: 2)", Need::optional}});
}

std::optional<ExportOptions> export_options(const Values& values) {
  const std::optional<GeodeticOrigin> origin = geodetic_origin(values);
  if (!origin && (values.has("--autopilot") || values.has("--ground-m") || values.has("--hold-s")))
    throw InputError("mission files need the site's --origin");
  if (!origin) return std::nullopt;
  ExportOptions options{*origin, values.choice("--autopilot", {"px4", "ardupilot"}) == 1, values.number("--ground-m")};
  options.hold_s = values.number("--hold-s", options.hold_s);
  return options;
}

std::string export_beside(const std::filesystem::path& folder, const std::optional<ExportOptions>& options,
                          std::vector<std::string>& warnings) {
  const ExportReport report = options ? export_plan(folder / "plan.json", folder, *options) : ExportReport{};
  for (const Path& file : list_files(folder, {".plan", ".waypoints"})) {
    if (std::ranges::count(report.files, file.filename().string()) == 0)
      warnings.push_back(file.string() + " is not of this plan; do not fly it by mistake");
  }
  if (!options) return "";
  warnings.insert(warnings.end(), report.warnings.begin(), report.warnings.end());
  return fmt::format("\nMissions: {}", fmt::join(report.files, ", "));
}

std::vector<Argument> with_mount_arguments(std::vector<Argument> others) {
  return joined(
      std::move(others),
      {{"--laser-at", "X,Y,Z[,ROLL,PITCH,YAW]",
        "From the drone's centre: ahead, left, up; and degrees about those (default: 0,0,0)", Need::optional},
       {"--rangefinders-at", "UP_Z,DOWN_Z", "Their heights above that centre (default: 0,0)", Need::optional}});
}

SensorMounts sensor_mounts(const Values& values) {
  SensorMounts mounts;
  for (const auto& n : each_numbers(values, "--laser-at", {"X,Y,Z", "X,Y,Z,ROLL,PITCH,YAW"})) {
    mounts.laser_m = Vector3(n.data());
    for (int axis = 0; axis < 3 && n.size() == 6; ++axis)
      mounts.body_from_laser = Eigen::AngleAxisd(radians(n[3 + axis]), Vector3::Unit(axis)) * mounts.body_from_laser;
  }
  for (const auto& n : each_numbers(values, "--rangefinders-at", {"UP_Z,DOWN_Z"}))
    std::tie(mounts.up_m, mounts.down_m) = std::pair(n[0], n[1]);
  if (std::max({mounts.laser_m.norm(), std::abs(mounts.up_m), std::abs(mounts.down_m)}) > 3)
    throw InputError("a sensor sits over 3 m from the drone's centre; give its place in metres");
  return mounts;
}

std::string page_line(const std::filesystem::path& folder, const char* name) {
  return "\nPage: " + std::filesystem::absolute(folder / name).lexically_normal().string();
}

}  // namespace vestige::app
