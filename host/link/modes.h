// The flight modes of PX4 and ArduPilot Copter, as a heartbeat's custom_mode has them.
#pragma once

#include <cstdint>
#include <string>

#include "host/io/mission/mavlink.h"

namespace vestige::link {

constexpr std::uint32_t px4_mode(std::uint32_t main, std::uint32_t sub = 0) { return main << 16 | sub << 24; }

struct Modes {
  std::uint32_t guided, hold;
  std::uint32_t other_hold;  ///< For a vehicle that refuses the first.
  std::uint32_t land;
};

/// PX4's Hold needs a position on the Earth. ArduPilot's Loiter would follow a throttle stick that is down.
constexpr Modes kPx4Modes{px4_mode(6), px4_mode(4, 3), px4_mode(3), px4_mode(4, 6)};
constexpr Modes kArduPilotModes{COPTER_MODE_GUIDED, COPTER_MODE_BRAKE, COPTER_MODE_BRAKE, COPTER_MODE_LAND};

/// Not a ground station's, a camera's or a gimbal's.
bool is_from_autopilot(const mavlink_heartbeat_t& heartbeat);
bool is_multicopter(const mavlink_heartbeat_t& heartbeat);

std::string autopilot_name(const mavlink_heartbeat_t& heartbeat);
std::string mode_name(const mavlink_heartbeat_t& heartbeat);

}  // namespace vestige::link
