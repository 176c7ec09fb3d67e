// The helix and the rescans of segments (Radl 2019, chapter 4).
#pragma once

#include "host/plan/coverage/scan_planner.h"

namespace vestige::plan {

/// Refuses unless every way that it might choose is clear. Keeps `setup`.
ScanStart start_orbits(const ScanSetup& setup, const Airspace& airspace);

}  // namespace vestige::plan
