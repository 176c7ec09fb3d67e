// The pass that adds most to a live model for each second of flight.
#pragma once

#include "host/plan/coverage/scan_planner.h"
#include "host/plan/view/sightlines.h"

namespace vestige::plan {

/// The target's own surface serves only to find a first position that has it in view. Keeps all but `target` and
/// `sightlines`.
ScanStart start_by_gain(const ScanSetup& setup, const Target& target, const Airspace& airspace, Sightlines& sightlines,
                        const kernels::Backend& backend);

/// The planner alone, for a drone that has the target in view. Keeps references to all three.
std::unique_ptr<ScanPlanner> plan_by_gain(const ScanSetup& setup, const Airspace& airspace,
                                          const kernels::Backend& backend);

}  // namespace vestige::plan
