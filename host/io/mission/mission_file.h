// Missions for ground stations: QGroundControl's .plan, and QGC WPL 110.
#pragma once

#include <string>

#include "host/geometry/geodesy.h"

namespace vestige::io {

struct MissionItem {
  int command = 0;                               ///< MAV_CMD.
  std::array<double, 4> params{};                ///< NaN leaves a setting as it is.
  std::optional<geometry::GeodeticPoint> place;  ///< Its altitude is above sea level.
};

struct GroundMission {
  geometry::GeodeticPoint home;
  bool counts_from_home = false;  ///< The files give heights above home.
  bool for_ardupilot = false;
  bool is_rover = false;
  double speed_mps = 1;
  std::vector<MissionItem> items;
  std::vector<geometry::GeodeticPoint> fence;
};

std::string qgc_plan_text(const GroundMission& mission);

/// Row 0 is home. The format has no fence.
std::string wpl_text(const GroundMission& mission);

}  // namespace vestige::io
