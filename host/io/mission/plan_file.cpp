// plan.json, which docs/formats.md describes.
#include <nlohmann/json.hpp>

#include "host/io/pose/yaml_geometry.h"
#include "vestige/flight_plan.h"

namespace vestige {
namespace io {
namespace {

using PlanJson = nlohmann::ordered_json;

constexpr int kPlanVersion = 1;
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
  return {{"delay_s", route.delay_s}, {"legs", std::move(legs)}, {"way_home", leg_json(route.way_home)}};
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
  value.expect_keys({"delay_s", "legs", "way_home"});
  Route route;
  if (const auto delay = value.find("delay_s")) route.delay_s = delay->number(0, 1e6);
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
  value.expect_keys({"files", "poses", "voxel_m", "beam_gap_m"});
  SiteSource site;
  for (const YamlValue& file : value.require("files", "[site.vmap]").items())
    site.files.push_back(folder / file.text());
  if (const auto poses = value.find("poses")) site.poses = folder / poses->text();
  if (const auto voxel = value.find("voxel_m")) site.voxel_m = voxel->number(0.002, 10);
  if (const auto gap = value.find("beam_gap_m")) site.beam_gap_m = gap->number(0, 20);
  return site;
}

Fence fence_in(const YamlValue& value) {
  value.expect_keys({"outline_m", "lowest_m", "highest_m"});
  Fence fence;
  if (const auto outline = value.find("outline_m")) {
    for (const YamlValue& corner : outline->items())
      fence.outline_m.emplace_back(corner.numbers(2, -kFarthestPlanM, kFarthestPlanM).data());
    if (!fence.outline_m.empty() && fence.outline_m.size() < 3) outline->fail("needs three corners or more");
  }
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
  root.expect_keys({"vestige_plan", "site", "camera", "drone", "fence", "plain_photos", "target", "cameras", "lamp"});
  FlightPlan plan{.site = site_in(root.require("site", "{files: [site.vmap]}"), file.parent_path())};
  read_vehicles(root, plan);
  if (const auto fence = root.find("fence")) plan.fence = fence_in(*fence);
  if (const auto plain = root.find("plain_photos")) plan.plain_photos = plain->boolean();
  const YamlValue cameras = root.require("cameras", "[{legs: [], way_home: {}}]");
  for (const YamlValue& route : cameras.items()) plan.cameras.push_back(route_in(route));
  if (plan.cameras.empty()) cameras.fail("is empty");
  if (const auto lamp = root.find("lamp")) {
    plan.lamp = route_in(*lamp);
    if (plan.cameras[0].legs.empty()) lamp->fail("needs a stop of the first camera");
    const YamlValue target = root.require("target", "{center_m: [x, y, z], normal: [x, y, z]}");
    target.expect_keys({"center_m", "normal"});
    plan.target_m = vector_in(target.require("center_m", "[x, y, z]"));
    plan.target_normal = vector_in(target.require("normal", "[x, y, z]")).normalized();
    if (plan.target_normal.isZero()) target.fail("has a normal without length");
  }
  return plan;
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
  PlanJson fence = {{"outline_m", PlanJson::array()}};
  for (const Vector2& corner_m : plan.fence.outline_m) fence["outline_m"].push_back({corner_m.x(), corner_m.y()});
  if (std::isfinite(plan.fence.lowest_m)) fence["lowest_m"] = plan.fence.lowest_m;
  if (std::isfinite(plan.fence.highest_m)) fence["highest_m"] = plan.fence.highest_m;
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
                   {"fence", std::move(fence)},
                   {"plain_photos", plan.plain_photos}};
  for (const Route& route : plan.cameras) root["cameras"].push_back(route_json(route));
  if (plan.lamp) {
    root["target"] = {{"center_m", point_json(plan.target_m)}, {"normal", point_json(plan.target_normal)}};
    root["lamp"] = route_json(*plan.lamp);
  }
  return root.dump(1, ' ', false, PlanJson::error_handler_t::replace) + "\n";
}

}  // namespace vestige
