// Whether a drone may be flown yet.
#pragma once

#include "host/flight/navigator.h"

namespace vestige::flight {

constexpr double kLinkTimeoutS = 1.5;
constexpr double kPoseTimeoutS = 0.5;

struct Readiness {
  std::string lack;          ///< Empty if it is ready.
  bool is_hopeless = false;  ///< Waiting does not mend the lack.
  std::vector<std::string> warnings;
};

/// `findings` are the preflight check's, if it has ended.
Readiness readiness_of(const Navigator& navigator, const std::optional<std::vector<Finding>>& findings,
                       bool ignores_errors);

/// Empty if its autopilot is heard.
std::string lack_of_link(const Telemetry& telemetry);

}  // namespace vestige::flight
