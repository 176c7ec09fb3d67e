// Checks of options. Each throws InputError.
#pragma once

#include <fmt/core.h>

#include "vestige/error.h"
#include "vestige/geometry.h"

namespace vestige {

constexpr double kFarthestPositionM = 1e8;

inline void require(bool holds, const char* message) {
  if (!holds) throw InputError(message);
}

inline void require_within(double value, double low, double high, std::string_view what) {
  if (!(value >= low && value <= high))
    throw InputError(fmt::format("{} must be from {:g} to {:g}, not {:g}", what, low, high, value));
}

inline void require_angle(double value_rad, double low_deg, double high_deg, std::string_view what) {
  require_within(degrees(value_rad), low_deg, high_deg, std::string(what) + ", in degrees,");
}

}  // namespace vestige
