#include "host/io/mission/mission_file.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

namespace vestige::io {
namespace {

enum MissionFrame { kAboveSea = 0, kNoPlace = 2, kAboveHome = 3 };

MissionFrame frame_of(const MissionItem& item, const GroundMission& mission) {
  if (!item.place) return kNoPlace;
  return mission.counts_from_home ? kAboveHome : kAboveSea;
}

geometry::GeodeticPoint written_place(const MissionItem& item, const GroundMission& mission) {
  geometry::GeodeticPoint place = item.place.value_or(geometry::GeodeticPoint{});
  if (frame_of(item, mission) == kAboveHome) place.altitude_m -= mission.home.altitude_m;
  return place;
}

}  // namespace

std::string qgc_plan_text(const GroundMission& mission) {
  using Json = nlohmann::json;
  Json items = Json::array();
  for (const MissionItem& item : mission.items) {
    const auto& [p1, p2, p3, p4] = item.params;
    const geometry::GeodeticPoint place = written_place(item, mission);
    Json entry = {{"type", "SimpleItem"},
                  {"command", item.command},
                  {"frame", static_cast<int>(frame_of(item, mission))},
                  {"autoContinue", true},
                  {"doJumpId", items.size() + 1},
                  {"params", {p1, p2, p3, p4, place.latitude_deg, place.longitude_deg, place.altitude_m}}};
    if (item.place) {
      entry["Altitude"] = place.altitude_m;
      entry["AltitudeMode"] = mission.counts_from_home ? 1 : 2;
      entry["AMSLAltAboveTerrain"] = nullptr;
    }
    items.push_back(std::move(entry));
  }
  Json polygons = Json::array();
  if (!mission.fence.empty()) {
    Json corners = Json::array();
    for (const geometry::GeodeticPoint& corner : mission.fence)
      corners.push_back({corner.latitude_deg, corner.longitude_deg});
    polygons.push_back({{"inclusion", true}, {"polygon", std::move(corners)}, {"version", 1}});
  }
  const geometry::GeodeticPoint& home = mission.home;
  return Json{{"fileType", "Plan"},
              {"version", 1},
              {"groundStation", "Vestige"},
              {"geoFence", {{"version", 2}, {"circles", Json::array()}, {"polygons", std::move(polygons)}}},
              {"rallyPoints", {{"version", 2}, {"points", Json::array()}}},
              {"mission",
               {{"version", 2},
                {"firmwareType", mission.for_ardupilot ? 3 : 12},
                {"vehicleType", mission.is_rover ? 10 : 2},
                {"cruiseSpeed", mission.speed_mps},
                {"hoverSpeed", mission.speed_mps},
                {"globalPlanAltitudeMode", mission.counts_from_home ? 1 : 2},
                {"plannedHomePosition", {home.latitude_deg, home.longitude_deg, home.altitude_m}},
                {"items", std::move(items)}}}}
             .dump(2) +
         "\n";
}

std::string wpl_text(const GroundMission& mission) {
  constexpr int kWaypoint = 16;
  std::string text = "QGC WPL 110\n";
  int index = 0;
  const auto add_row = [&](int frame, const MissionItem& item, const geometry::GeodeticPoint& place) {
    text += fmt::format("{}\t{}\t{}\t{}", index, index == 0 ? 1 : 0, frame, item.command);
    // ArduPilot refuses NaN in most commands, and ignores the parameters for which PX4 wants it.
    for (const double param : item.params)
      text += fmt::format("\t{:.6f}", std::isnan(param) && mission.for_ardupilot ? 0 : param);
    text += fmt::format("\t{:.8f}\t{:.8f}\t{:.3f}\t1\n", place.latitude_deg, place.longitude_deg, place.altitude_m);
    ++index;
  };
  add_row(kAboveSea, {kWaypoint}, mission.home);
  for (const MissionItem& item : mission.items) add_row(frame_of(item, mission), item, written_place(item, mission));
  return text;
}

}  // namespace vestige::io
