#include "host/survey/site_file.h"

#include <algorithm>
#include <set>

#include "host/base/text.h"
#include "host/io/cloud/cloud_file.h"
#include "host/io/mission/yaml_limits.h"
#include "host/io/pose/yaml_geometry.h"
#include "host/pipeline/capture.h"
#include "host/plan/path/flight_plan.h"
#include "host/site/mesh_frame.h"
#include "vestige/error.h"

namespace vestige::survey {
namespace {

void read_number(const YamlValue& section, std::string_view key, double low, double high, double& setting) {
  if (const auto value = section.find(key)) setting = value->number(low, high);
}

void read_angle(const YamlValue& section, std::string_view key, double low_deg, double high_deg, double& setting_rad) {
  if (const auto value = section.find(key)) setting_rad = radians(value->number(low_deg, high_deg));
}

/// One of the first `count`, by its name.
template <class Method>
Method method_in(const YamlValue& value, int count, const std::string& problem) {
  for (int number = 0; number < count; ++number) {
    if (name_of(static_cast<Method>(number)) == lower_case(value.text())) return static_cast<Method>(number);
  }
  value.fail(problem);
}

void add_scans(const YamlValue& value, SiteFile& site) {
  std::vector<ScanSource>& scans = site.scans;
  const Path path = value.existing_path();
  if (!std::filesystem::is_directory(path)) return scans.push_back({path, value.text()});
  const std::vector<Path> files = io::list_clouds(path, site.warnings);
  if (files.empty()) value.fail("names a folder without scans");
  for (const Path& file : files) scans.push_back({file, (value.text() / file.filename()).string()});
}

/// The lower and the upper.
std::vector<double> range_in(const YamlValue& value, double low, double high) {
  std::vector<double> range = value.numbers(2, low, high);
  if (range[0] > range[1]) value.fail("takes the lower one first");
  return range;
}

void read_mesh_options(const YamlValue& section, bool has_mesh, MeshOptions& mesh) {
  for (const char* key : {"mesh_up", "mesh_unit", "room"}) {
    if (const auto value = section.find(key); value && !has_mesh) value->fail("applies only to a mesh");
  }
  if (const auto up = section.find("mesh_up")) {
    mesh.y_is_up = lower_case(up->text()) == "y";
    if (!mesh.y_is_up && lower_case(up->text()) != "z") up->fail("must be y or z");
  }
  if (const auto unit = section.find("mesh_unit")) {
    const auto* found = std::ranges::find(site::kMeshUnits, lower_case(unit->text()), &site::MeshUnit::name);
    if (found == site::kMeshUnits.end()) unit->fail("must be m, dm, cm, mm, ft or in");
    mesh.unit_m = found->length_m;
  }
  if (const auto room = section.find("room")) mesh.is_room = room->boolean();
}

void read_fence(const YamlValue& section, Fence& fence) {
  if (const auto outline = section.find("geofence")) {
    fence.outline_m = io::outline_in(*outline);
    try {
      plan::check_fence(fence);
    } catch (const InputError&) {
      outline->fail("must enclose an area");
    }
  }
  if (const auto heights = section.find("height_m")) {
    const std::vector<double> range_m = range_in(*heights, -1e7, 1e7);
    std::tie(fence.lowest_m, fence.highest_m) = std::pair(range_m[0], range_m[1]);
  }
  if (const auto zones = section.find("keep_out")) fence.keep_outs = io::keep_outs_in(*zones);
}

void read_geometry(const YamlValue& section, SiteFile& site) {
  section.expect_keys({"scans", "poses", "mesh", "mesh_up", "mesh_unit", "room", "map", "name", "voxel_m", "start",
                       "lamp_start", "assume_free", "beam_gap_m", "geofence", "height_m", "keep_out"});
  if (const auto name = section.find("name")) site.name = name->text();
  const auto scans = section.find("scans");
  const auto mesh = section.find("mesh");
  const auto map = section.find("map");
  if (std::ranges::count(std::array{scans.has_value(), mesh.has_value(), map.has_value()}, true) != 1) {
    section.fail("needs exactly one of scans, mesh and map");
  }
  if (mesh) site.mesh = mesh->existing_path();
  if (map) site.map = map->existing_path();
  if (scans) {
    for (const YamlValue& entry : scans->is_list() ? scans->items() : std::vector{*scans}) add_scans(entry, site);
    if (site.scans.empty()) scans->fail("is empty; list at least one scan");
  }
  if (const auto voxel = section.find("voxel_m"); voxel && map)
    voxel->fail("does not apply to a map, which has its own");
  if (const auto voxel = section.find("voxel_m")) site.site_options.voxel_m = voxel->number(0.01, 1);
  if (const auto start = section.find("start")) site.planning.starts_m = {io::vector_in(*start)};
  if (const auto free = section.find("assume_free")) site.planning.assumes_free = free->boolean();
  read_number(section, "beam_gap_m", 0, 2, site.planning.beam_gap_m);
  site.planning.widens_beam_gap = !section.find("beam_gap_m");
  if (const auto poses = section.find("poses")) {
    if (!scans) poses->fail("applies only to scans");
    site.poses = poses->existing_path();
  }
  if (const auto start = section.find("lamp_start")) {
    if (site.planning.starts_m.empty()) start->fail("needs the camera's start too");
    site.lamp_start_m = io::vector_in(*start);
  }
  read_mesh_options(section, mesh.has_value(), site.site_options.mesh);
  read_fence(section, site.planning.vehicle.fence);
}

void read_registration(const YamlValue& section, SiteFile& site) {
  section.expect_keys({"control", "checks", "hints", "point_pairs", "levelled", "tolerance_m"});
  if (site.scans.empty() || site.poses) section.fail("applies only to scans that have no poses");
  site.registration_settings = section.dump();
  RegisterOptions& options = site.registration;
  if (const auto control = section.find("control")) options.control = control->existing_path();
  if (const auto pairs = section.find("point_pairs")) options.point_pairs = pairs->existing_path();
  if (const auto levelled = section.find("levelled"))
    options.levelled = levelled->boolean() ? Levelled::yes : Levelled::no;
  if (const auto tolerance = section.find("tolerance_m")) options.tolerance_m = tolerance->number(1e-9, 1e3);
  if (const auto checks = section.find("checks")) {
    for (const YamlValue& name : checks->items()) options.checks.push_back(name.text());
  }
  const auto hints = section.find("hints");
  for (const YamlValue& hint : hints ? hints->items() : std::vector<YamlValue>()) {
    hint.expect_keys({"scan", "position", "yaw_deg"});
    const std::vector<double> position_m = hint.require("position", "[3, -2]").numbers(2, -1e8, 1e8);
    options.hints.push_back({hint.require("scan", "s1").text(), {position_m[0], position_m[1]}});
    if (const auto yaw = hint.find("yaw_deg")) options.hints.back().yaw_rad = radians(yaw->number(-360, 360));
  }
}

void read_camera(const YamlValue& section, ViewOptions& views) {
  section.expect_keys({"width", "height", "fov_deg", "min_distance_m", "max_distance_m", "max_views", "pitch_deg",
                       "mm_per_pixel", "overlap", "max_incidence_deg", "coverage"});
  if (const auto most = section.find("max_views")) views.max_views = most->whole_number(1, 1000);
  if (const auto width = section.find("width")) views.camera.width = width->whole_number(64, 100'000);
  const auto height = section.find("height");
  views.camera.height = height ? height->whole_number(48, 100'000) : views.camera.width * 3 / 4;
  read_angle(section, "fov_deg", 10, 100, views.camera.horizontal_fov_rad);
  read_number(section, "min_distance_m", 0.3, 50, views.min_distance_m);
  read_number(section, "max_distance_m", 0.5, 60, views.max_distance_m);
  if (views.min_distance_m >= views.max_distance_m) section.fail("needs a max_distance_m above its min_distance_m");
  if (const auto pitch = section.find("pitch_deg")) {
    const std::vector<double> range_deg = range_in(*pitch, -90, 90);
    std::tie(views.min_pitch_rad, views.max_pitch_rad) = std::pair(radians(range_deg[0]), radians(range_deg[1]));
  }
  if (const auto gsd = section.find("mm_per_pixel")) {
    if (!section.find("width")) gsd->fail("depends on the camera's pixels; give camera.width too");
    views.max_gsd_m = gsd->number(0.001, 1000) / 1000;
  }
  read_number(section, "overlap", 0, 0.9, views.overlap);
  read_angle(section, "max_incidence_deg", 5, 90, views.max_incidence_rad);
  read_number(section, "coverage", 0.01, 1, views.wanted_coverage);
}

void read_drones(const YamlValue& section, VehicleOptions& drone) {
  section.expect_keys({"radius_m", "margin_m", "speed_mps", "battery_min"});
  read_number(section, "radius_m", 0.05, 1.5, drone.radius_m);
  read_number(section, "speed_mps", 0.2, 3, drone.speed_mps);
  read_number(section, "margin_m", 0, 2.2 - drone.radius_m, drone.margin_m);
  if (const auto battery = section.find("battery_min")) drone.battery_s = 60 * battery->number(0.5, 1440);
}

void read_lights(const YamlValue& section, LampOptions& lamp) {
  section.expect_keys({"rows", "count", "method", "max_tours", "distance_m", "max_horizontal_deg", "max_vertical_deg"});
  if (const auto count = section.find("count")) {
    if (section.find("rows")) count->fail("takes the place of rows; give one of them");
    lamp.cap.count = count->whole_number(4, 1000);
  }
  if (const auto method = section.find("method"))
    lamp.method = method_in<TourMethod>(*method, 3, "must be sppa, sppa-lk or fibonacci");
  if (const auto most = section.find("max_tours")) lamp.max_tours = most->whole_number(1, 1000);
  if (const auto rows = section.find("rows")) lamp.cap.rows = rows->whole_number(3, 15);
  if (const auto distance = section.find("distance_m")) lamp.distance_m = distance->number(0.5, 30);
  read_angle(section, "max_horizontal_deg", 20, 89, lamp.cap.max_horizontal_rad);
  read_angle(section, "max_vertical_deg", 20, 89, lamp.cap.max_vertical_rad);
}

void read_simulator(const YamlValue& section, SiteFile& site) {
  section.expect_keys({"mesh", "gust_mps2", "pose_noise_m", "localize", "photo_px"});
  if (const auto width = section.find("photo_px")) site.photo_width_px = width->whole_number(64, 8192);
  if (const auto localize = section.find("localize")) site.localizes = localize->boolean();
  if (const auto mesh = section.find("mesh")) site.simulator_mesh = mesh->existing_path();
  read_number(section, "gust_mps2", 0, 2, site.disturbances.gust_mps2);
  read_number(section, "pose_noise_m", 0, 0.5, site.disturbances.pose_noise_m);
}

Box read_box(const YamlValue& value) {
  constexpr double kLongestSideM = 500;
  Box box = io::box_in(value);
  if (box.size_m.maxCoeff() > kLongestSideM) value.require("size", "").fail("is over 500 m long; give it in metres");
  return box;
}

void read_model(const YamlValue& section, const Drone& drone, ScanningOptions& scanning) {
  section.expect_keys({"method", "distance_m", "width", "max_time_s"});
  if (const auto method = section.find("method"))
    scanning.method = method_in<CoverageMethod>(*method, 4, "must be gain, helix, rescan or vertical");
  if (const auto distance = section.find("distance_m"))
    scanning.distance_m = distance->number(drone.planned_clearance_m(), 30);
  if (const auto width = section.find("width")) scanning.camera.width = width->whole_number(320, 4096);
  scanning.camera.height = scanning.camera.width * 3 / 4;
  read_number(section, "max_time_s", 1, 36'000, scanning.max_time_s);
}

void read_capture(const YamlValue& value, TargetSpec& target) {
  target.wants_photos = target.wants_rti = false;
  for (const YamlValue& entry : value.is_list() ? value.items() : std::vector{value}) {
    const std::string kind = lower_case(entry.text());
    if (kind != "photo" && kind != "rti" && kind != "model")
      entry.fail("must be photo, rti or model, not " + in_quotes(kind));
    (kind == "photo" ? target.wants_photos : (kind == "rti" ? target.wants_rti : target.wants_model)) = true;
  }
  if (!target.wants_photos && !target.wants_rti && !target.wants_model)
    value.fail("is empty; ask for photo, rti or model");
}

/// The name becomes a folder.
std::string read_name(const YamlValue& value) {
  constexpr std::size_t kLongestBytes = 200;
  std::string name = value.text();
  const bool unsafe = std::ranges::any_of(name, [](unsigned char c) { return c < ' ' || c == '/' || c == '\\'; });
  if (unsafe || name.starts_with('.') || name.size() > kLongestBytes) {
    value.fail("becomes a folder, so it may not hold a slash, start with a dot or be over 200 bytes long");
  }
  return name;
}

TargetSpec read_target(const YamlValue& entry) {
  entry.expect_keys({"name", "box", "capture", "photos", "linear", "align"});
  TargetSpec target{.name = read_name(entry.require("name", "portal"))};
  const auto box = entry.find("box");
  const auto photos = entry.find("photos");
  if (box.has_value() == photos.has_value()) entry.fail("needs either a box, to be flown, or photos, but not both");
  if (box) target.box = read_box(*box);
  if (const auto capture = entry.find("capture")) {
    read_capture(*capture, target);
    if (photos && target.wants_model) capture->fail("can ask for a model only of a target with a box");
    if (photos && !target.wants_rti) capture->fail("must include rti for a target with photos");
  }
  for (const auto& [key, setting] : {std::pair("linear", &target.linear), std::pair("align", &target.align)}) {
    const auto value = entry.find(key);
    if (value && box) value->fail("applies only to a target with photos");
    *setting = value && value->boolean();
  }
  if (photos) {
    const Path source = photos->existing_path();
    try {
      target.capture = pipeline::read_capture(source);
      rti::check_capture(target.capture, {});
    } catch (const InputError& error) {
      photos->fail(std::string("cannot be fitted: ") + error.what());
    }
  }
  return target;
}

}  // namespace

std::vector<Path> SiteFile::inputs() const {
  std::vector<Path> files;
  std::ranges::transform(scans, std::back_inserter(files), &ScanSource::path);
  for (const auto& file : {mesh, map, poses, simulator_mesh}) {
    if (file) files.push_back(*file);
  }
  for (const Path& file : {registration.control, registration.point_pairs}) {
    if (!file.empty()) files.push_back(file);
  }
  for (const TargetSpec& target : targets) {
    if (!target.box) std::ranges::copy(pipeline::inputs_of(target.capture), std::back_inserter(files));
  }
  return files;
}

SiteFile read_site_file(const Path& file) {
  const YamlValue root = YamlValue::load(file);
  root.expect_keys({"site", "registration", "targets", "camera", "drones", "lights", "model", "simulator"});
  SiteFile site{.name = "Survey of " + file.filename().string()};
  read_geometry(root.require("site", "{scans: [s0.pcd, s1.pcd]}"), site);
  if (const auto registration = root.find("registration")) read_registration(*registration, site);
  if (const auto camera = root.find("camera")) read_camera(*camera, site.planning.views);
  if (const auto drones = root.find("drones")) read_drones(*drones, site.planning.vehicle);
  if (const auto lights = root.find("lights")) read_lights(*lights, site.lamp);
  if (const auto model = root.find("model")) read_model(*model, plan::drone_of(site.planning.vehicle), site.scanning);
  if (const auto simulator = root.find("simulator")) read_simulator(*simulator, site);
  if (site.photo_width_px.value_or(site.planning.views.camera.width) > 8192 ||
      (!site.photo_width_px && site.planning.views.camera.height > 8192))
    root.require("camera", "")
        .fail("has more pixels than the simulator renders, which is 8192 each way; give simulator.photo_px");
  std::set<std::string> names;
  for (const YamlValue& entry : root.require("targets", "[{name: icon, photos: icon/dirs.lp}]").items()) {
    TargetSpec& target = site.targets.emplace_back(read_target(entry));
    target.settings = entry.dump();
    for (const char* section : {"site", "camera", "drones", "lights", "model", "simulator"}) {
      if (const auto value = root.find(section); value && target.box) target.settings += section + value->dump();
    }
    if (!names.insert(lower_case(site.targets.back().name)).second) {
      entry.require("name", "").fail("is that of an earlier target; give each its own");
    }
  }
  return site;
}

}  // namespace vestige::survey
