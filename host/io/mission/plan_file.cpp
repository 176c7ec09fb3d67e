// plan.json, which docs/formats.md describes.
#include <nlohmann/json.hpp>

#include "host/io/mission/yaml_limits.h"
#include "host/io/pose/yaml_geometry.h"
#include "host/plan/path/flight_plan.h"

namespace vestige {
namespace io {
namespace {

using PlanJson = nlohmann::ordered_json;

constexpr int kPlanVersion = 2;  // It only adds keys, so one reader serves both.
constexpr double kFarthestPlanM = 1e8;

PlanJson point_json(const Vector3& point_m) { return {point_m.x(), point_m.y(), point_m.z()}; }

PlanJson leg_json(const Leg& leg) {
  PlanJson path = PlanJson::array();
  for (const Vector3& point_m : leg.path_m) path.push_back(point_json(point_m));
  return {{"aim_m", point_json(leg.aim_m)}, {"avoids_mirror", leg.avoids_mirror}, {"path_m", std::move(path)}};
}

PlanJson route_json(const Route& route) {
  PlanJson legs = PlanJson::array();
  for (const Leg& leg : route.legs) legs.push_back(leg_json(leg));
  PlanJson json = {{"delay_s", route.delay_s}, {"takes_off", route.takes_off}};
  if (route.ground_m) json["ground_m"] = *route.ground_m;
  json["legs"] = std::move(legs);
  json["way_home"] = leg_json(route.way_home);
  return json;
}

PlanJson sortie_json(const Sortie& sortie) {
  PlanJson json = {{"plain_photos", sortie.plain_photos}};
  for (const Route& route : sortie.cameras) json["cameras"].push_back(route_json(route));
  if (sortie.lamp) {
    json["target"] = {{"center_m", point_json(sortie.target_m)}, {"normal", point_json(sortie.target_normal)}};
    json["lamp"] = route_json(*sortie.lamp);
  }
  return json;
}

PlanJson fence_json(const Fence& fence) {
  PlanJson json = {{"outline_m", PlanJson::array()}};
  for (const Vector2& corner_m : fence.outline_m) json["outline_m"].push_back({corner_m.x(), corner_m.y()});
  if (std::isfinite(fence.lowest_m)) json["lowest_m"] = fence.lowest_m;
  if (std::isfinite(fence.highest_m)) json["highest_m"] = fence.highest_m;
  for (const auto& [box, is_cylinder, margin_m] : fence.keep_outs) {
    PlanJson zone;
    if (is_cylinder) {
      zone["cylinder"] = {
          {"center", point_json(box.center_m)}, {"radius_m", box.size_m.x() / 2}, {"height_m", box.size_m.z()}};
    } else {
      zone["box"] = {{"center", point_json(box.center_m)},
                     {"size", point_json(box.size_m)},
                     {"yaw_deg", std::remainder(degrees(box.yaw_rad), 360)}};
    }
    if (margin_m) zone["margin_m"] = *margin_m;
    json["keep_outs"].push_back(std::move(zone));
  }
  return json;
}

Leg leg_in(const YamlValue& value) {
  value.expect_keys({"aim_m", "avoids_mirror", "path_m"});
  Leg leg{.aim_m = vector_in(value.require("aim_m", "[x, y, z]"))};
  if (const auto avoids = value.find("avoids_mirror")) leg.avoids_mirror = avoids->boolean();
  const YamlValue path = value.require("path_m", "[[x, y, z], [x, y, z]]");
  for (const YamlValue& point : path.items()) leg.path_m.push_back(vector_in(point));
  if (leg.path_m.empty()) path.fail("is empty; it ends at the stop");
  return leg;
}

Route route_in(const YamlValue& value) {
  constexpr double kGapM = 0.01;
  value.expect_keys({"delay_s", "takes_off", "ground_m", "legs", "way_home"});
  Route route;
  if (const auto delay = value.find("delay_s")) route.delay_s = delay->number(0, 1e6);
  if (const auto takes_off = value.find("takes_off")) route.takes_off = takes_off->boolean();
  if (const auto ground = value.find("ground_m")) route.ground_m = ground->number(-kFarthestPlanM, kFarthestPlanM);
  const auto joined_leg = [&](const YamlValue& entry) {
    Leg leg = leg_in(entry);
    // A leg that was added, or follows one that was taken out, starts where the drone will be.
    if (!route.legs.empty() && (leg.path_m.front() - route.legs.back().path_m.back()).norm() > kGapM)
      leg.path_m.insert(leg.path_m.begin(), route.legs.back().path_m.back());
    return leg;
  };
  for (const YamlValue& entry : value.require("legs", "[]").items()) {
    route.legs.push_back(joined_leg(entry));
    if ((route.legs.back().aim_m - route.legs.back().path_m.back()).norm() < kGapM) entry.fail("aims at its own stop");
  }
  route.way_home = joined_leg(value.require("way_home", "{aim_m: [x, y, z], path_m: [[x, y, z]]}"));
  return route;
}

SiteSource site_in(const YamlValue& value, const Path& folder) {
  value.expect_keys({"files", "poses", "voxel_m", "beam_gap_m", "assumes_free", "y_is_up", "unit_m", "is_room"});
  SiteSource site;
  for (const YamlValue& file : value.require("files", "[site.vmap]").items())
    site.files.push_back(folder / file.text());
  if (const auto poses = value.find("poses")) site.poses = folder / poses->text();
  if (const auto voxel = value.find("voxel_m")) site.voxel_m = voxel->number(0.002, 10);
  if (const auto gap = value.find("beam_gap_m")) site.beam_gap_m = gap->number(0, 20);
  if (const auto free = value.find("assumes_free")) site.assumes_free = free->boolean();
  if (const auto up = value.find("y_is_up")) site.mesh.y_is_up = up->boolean();
  if (const auto unit = value.find("unit_m")) site.mesh.unit_m = unit->number(1e-6, 1000);
  if (const auto room = value.find("is_room")) site.mesh.is_room = room->boolean();
  return site;
}

Fence fence_in(const YamlValue& value) {
  value.expect_keys({"outline_m", "lowest_m", "highest_m", "keep_outs"});
  Fence fence;
  if (const auto outline = value.find("outline_m")) fence.outline_m = outline_in(*outline);
  if (const auto zones = value.find("keep_outs")) fence.keep_outs = keep_outs_in(*zones);
  if (const auto lowest = value.find("lowest_m")) fence.lowest_m = lowest->number(-kFarthestPlanM, kFarthestPlanM);
  if (const auto highest = value.find("highest_m"))
    fence.highest_m = highest->number(std::max(fence.lowest_m, -kFarthestPlanM), kFarthestPlanM);
  return fence;
}

void read_vehicles(const YamlValue& root, FlightPlan& plan) {
  const YamlValue camera = root.require("camera", "{width: 4000, height: 3000, fov_deg: 50}");
  camera.expect_keys({"width", "height", "fov_deg"});
  plan.camera = {camera.require("width", "4000").whole_number(48, 100'000),
                 camera.require("height", "3000").whole_number(48, 100'000),
                 radians(camera.require("fov_deg", "50").number(0.99, 150.01))};
  const YamlValue drone = root.require("drone", "{radius_m: 0.35, margin_m: 0.3, speed_mps: 1, acceleration_mps2: 2}");
  drone.expect_keys({"radius_m", "margin_m", "speed_mps", "acceleration_mps2", "on_ground"});
  plan.drone = {drone.require("radius_m", "0.35").number(0.02, 1.5), drone.require("speed_mps", "1").number(0.01, 100),
                drone.require("acceleration_mps2", "2").number(0.2, 10),
                drone.require("margin_m", "0.3").number(0, 2.2)};
  if (const auto on_ground = drone.find("on_ground")) plan.on_ground = on_ground->boolean();
}

Sortie sortie_in(const YamlValue& value) {
  Sortie sortie;
  if (const auto plain = value.find("plain_photos")) sortie.plain_photos = plain->boolean();
  if (const auto tour = value.find("tour")) sortie.tour = tour->whole_number(0, 1000);
  const YamlValue cameras = value.require("cameras", "[{legs: [], way_home: {}}]");
  for (const YamlValue& route : cameras.items()) sortie.cameras.push_back(route_in(route));
  if (sortie.cameras.empty()) cameras.fail("is empty");
  if (const auto lamp = value.find("lamp")) {
    sortie.lamp = route_in(*lamp);
    if (sortie.cameras[0].legs.empty()) lamp->fail("needs a stop of the first camera");
    const YamlValue target = value.require("target", "{center_m: [x, y, z], normal: [x, y, z]}");
    target.expect_keys({"center_m", "normal"});
    sortie.target_m = vector_in(target.require("center_m", "[x, y, z]"));
    sortie.target_normal = vector_in(target.require("normal", "[x, y, z]")).normalized();
    if (sortie.target_normal.isZero()) target.fail("has a normal without length");
  }
  return sortie;
}

}  // namespace
}  // namespace io

FlightPlan read_flight_plan(const std::filesystem::path& source) {
  using namespace io;
  std::error_code ignored;
  const Path file = std::filesystem::is_directory(source, ignored) ? source / "plan.json" : source;
  const YamlValue root = YamlValue::load(file);
  if (!root.is_mapping() || !root.find("vestige_plan"))
    fail(file, "is not a Vestige plan; give the plan.json that 'vestige plan lights' or 'plan views' wrote");
  if (const YamlValue version = root.require("vestige_plan", ""); version.whole_number(1, 1'000'000) > kPlanVersion)
    version.fail("is of a later Vestige; update this one");
  root.expect_keys({"vestige_plan", "site", "camera", "drone", "fence", "plain_photos", "target", "cameras", "lamp",
                    "later_sorties", "lights_asked"});
  FlightPlan plan{.site = site_in(root.require("site", "{files: [site.vmap]}"), file.parent_path())};
  read_vehicles(root, plan);
  if (const auto fence = root.find("fence")) plan.fence = fence_in(*fence);
  if (const auto asked = root.find("lights_asked")) plan.lights_asked = asked->whole_number(0, 1'000'000);
  std::vector<Sortie> sorties = {sortie_in(root)};
  if (const auto later = root.find("later_sorties")) {
    for (const YamlValue& entry : later->items()) {
      entry.expect_keys({"tour", "plain_photos", "target", "cameras", "lamp"});
      sorties.push_back(sortie_in(entry));
    }
  }
  return plan::with_sorties(std::move(plan), std::move(sorties));
}

std::string to_json(const FlightPlan& plan, const std::filesystem::path& folder) {
  using namespace io;
  const auto name_of = [&](const Path& file) {
    return std::filesystem::proximate(std::filesystem::absolute(file), std::filesystem::absolute(folder)).string();
  };
  PlanJson site = {{"files", PlanJson::array()}};
  for (const Path& file : plan.site.files) site["files"].push_back(name_of(file));
  if (!plan.site.poses.empty()) site["poses"] = name_of(plan.site.poses);
  if (plan.site.voxel_m) site["voxel_m"] = *plan.site.voxel_m;
  if (plan.site.beam_gap_m) site["beam_gap_m"] = *plan.site.beam_gap_m;
  site["assumes_free"] = plan.site.assumes_free;
  if (plan.site.mesh.y_is_up) site["y_is_up"] = true;
  if (plan.site.mesh.unit_m != 1) site["unit_m"] = plan.site.mesh.unit_m;
  if (plan.site.mesh.is_room) site["is_room"] = true;
  PlanJson root = {{"vestige_plan", kPlanVersion},
                   {"site", std::move(site)},
                   {"camera",
                    {{"width", plan.camera.width},
                     {"height", plan.camera.height},
                     {"fov_deg", degrees(plan.camera.horizontal_fov_rad)}}},
                   {"drone",
                    {{"radius_m", plan.drone.radius_m},
                     {"margin_m", plan.drone.margin_m},
                     {"speed_mps", plan.drone.speed_mps},
                     {"acceleration_mps2", plan.drone.acceleration_mps2},
                     {"on_ground", plan.on_ground}}},
                   {"fence", fence_json(plan.fence)}};
  if (plan.lights_asked > 0) root["lights_asked"] = plan.lights_asked;
  root.update(sortie_json(plan.sorties().front()));
  for (const Sortie& sortie : plan.later_sorties) {
    PlanJson json = {{"tour", sortie.tour}};
    json.update(sortie_json(sortie));
    root["later_sorties"].push_back(std::move(json));
  }
  return root.dump(1, ' ', false, PlanJson::error_handler_t::replace) + "\n";
}

}  // namespace vestige
