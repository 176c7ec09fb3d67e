// Flights without a site, in a world that only the simulator knows.
#pragma once

#include "host/sim/model_flight.h"
#include "vestige/unknown_site.h"

namespace vestige::sim {

struct SimulatedUnknownFlight : UnknownSiteFlight {
  ModelFlight judged;  ///< Of a coverage flight, about its origin.
};

/// With `is_the_cylinder`, the world is Radl's, and has its texture. Throws InputError.
SimulatedUnknownFlight simulate_unknown(const UnknownSiteOptions& options, const FlightOptions& flight,
                                        const SimulatorOptions& simulator, const Job& job,
                                        bool is_the_cylinder = false);

}  // namespace vestige::sim
