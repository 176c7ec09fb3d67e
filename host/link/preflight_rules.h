// What is wrong with an autopilot's settings, for a flight of ours.
#pragma once

#include <functional>

#include "vestige/fly.h"

namespace vestige::link {

struct AutopilotFacts {
  bool is_px4 = false;
  std::function<std::optional<double>(const std::string& name)> parameter;  ///< What it lacks is not judged.

  // Of the flight.
  bool by_slam = false;  ///< With `by_laser`: the poses come from a camera, so it needs no scanner.
  bool by_laser = false, is_given_origin = false, needs_trigger = false;
  LampWiring::Kind lamp = LampWiring::Kind::constant;

  // Of what has been heard.
  bool tells_parameters = false, signs_unchecked = false;
  bool has_position = false, has_origin = false, has_scans = false, has_rangefinder = false;
  bool has_gimbal = false, has_camera = false, has_illuminator = false;
  std::string scanner_state;  ///< Empty unless this computer has a scanner of its own.
  std::optional<PitchRange> told_gimbal;
  double attitude_hz = 0, position_hz = 0;
};

/// Where a time-out is not told, it takes the firmware's default.
VehicleLimits limits_of(const AutopilotFacts& facts);

std::vector<Finding> findings_of(const AutopilotFacts& facts, const PitchRange& needed);

}  // namespace vestige::link
