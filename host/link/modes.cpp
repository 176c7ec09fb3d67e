#include "host/link/modes.h"

#include <algorithm>
#include <array>
#include <map>

namespace vestige::link {

bool is_from_autopilot(const mavlink_heartbeat_t& heartbeat) {
  return heartbeat.autopilot != MAV_AUTOPILOT_INVALID && heartbeat.type != MAV_TYPE_GCS &&
         heartbeat.type != MAV_TYPE_ONBOARD_CONTROLLER && heartbeat.type != MAV_TYPE_GIMBAL &&
         heartbeat.type != MAV_TYPE_CAMERA;
}

bool is_multicopter(const mavlink_heartbeat_t& heartbeat) {
  constexpr std::array kTypes = {MAV_TYPE_QUADROTOR, MAV_TYPE_COAXIAL,   MAV_TYPE_HELICOPTER,  MAV_TYPE_HEXAROTOR,
                                 MAV_TYPE_OCTOROTOR, MAV_TYPE_TRICOPTER, MAV_TYPE_DODECAROTOR, MAV_TYPE_DECAROTOR};
  return std::ranges::count(kTypes, static_cast<MAV_TYPE>(heartbeat.type)) > 0;
}

std::string autopilot_name(const mavlink_heartbeat_t& heartbeat) {
  if (heartbeat.autopilot == MAV_AUTOPILOT_PX4) return "PX4";
  return heartbeat.autopilot == MAV_AUTOPILOT_ARDUPILOTMEGA ? "ArduPilot" : "other";
}

std::string mode_name(const mavlink_heartbeat_t& heartbeat) {
  static const std::map<std::uint32_t, const char*> kPx4 = {
      {px4_mode(1), "manual"},     {px4_mode(2), "altitude"},   {px4_mode(3), "position"},   {px4_mode(5), "acro"},
      {px4_mode(6), "offboard"},   {px4_mode(7), "stabilized"}, {px4_mode(4, 2), "takeoff"}, {px4_mode(4, 3), "hold"},
      {px4_mode(4, 4), "mission"}, {px4_mode(4, 5), "return"},  {px4_mode(4, 6), "land"}};
  static const std::map<std::uint32_t, const char*> kCopter = {
      {0, "stabilize"}, {1, "acro"},   {2, "alt hold"}, {3, "auto"},      {4, "guided"},
      {5, "loiter"},    {6, "return"}, {9, "land"},     {16, "pos hold"}, {17, "brake"}};
  const bool is_copter = heartbeat.autopilot == MAV_AUTOPILOT_ARDUPILOTMEGA && is_multicopter(heartbeat);
  const auto& names = is_copter ? kCopter : kPx4;
  const std::uint32_t mode = heartbeat.custom_mode;
  if ((is_copter || heartbeat.autopilot == MAV_AUTOPILOT_PX4) && names.contains(mode)) return names.at(mode);
  return std::to_string(mode);
}

}  // namespace vestige::link
