#pragma once

#include "host/check/track.h"

namespace vestige::check {

/// Finds where two vehicles of one sortie may be too near each other at one time, or one under the other. It needs no
/// site.
void find_meetings(const std::vector<Track>& tracks, const FlightPlan& plan, Findings& findings);

}  // namespace vestige::check
