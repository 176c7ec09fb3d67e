// A simulated flight's photos, and what was fitted to them, against the truth.
#pragma once

#include "host/plan/view/target.h"
#include "host/rti/capture.h"
#include "host/sim/simulated_flight.h"
#include "vestige/survey.h"

namespace vestige::sim {

/// All but what the plan and the fit know. `target` is in the site's frame.
FlightReport judge_flight(const SimulatedFlight& flown, const FlightPlan& plan, const plan::Target& target,
                          const ViewOptions& views);

/// Adds the errors of alignment and of the normals, for a fit of the flight's first tour.
void judge_fit(const SimulatedFlight& flown, const plan::Target& target, const rti::Capture& fitted, const Crop& crop,
               const Image& normals, FlightReport& report);

}  // namespace vestige::sim
