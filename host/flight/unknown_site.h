// Either flight without a site, with any drone.
#pragma once

#include "host/flight/scan_flight.h"
#include "host/flight/unknown_scene.h"

namespace vestige::flight {

/// The options with a real camera's size, field of view, pitch and baseline. Throws InputError unless it looks ahead.
ScanningOptions scanning_with(ScanningOptions options, const StereoMount& mount);

/// `setup` is the scene's. The result is in the site's frame; `scan`, if given, gets a coverage flight's log as it is.
UnknownSiteFlight fly_unknown(const UnknownScene& scene, const FlightSetup& setup, Team& team,
                              const FlightOptions& options, const Job& job, ScanLog* scan = nullptr);

}  // namespace vestige::flight
