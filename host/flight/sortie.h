// One flight of a plan, with any team of drones.
#pragma once

#include "host/flight/flight_scene.h"
#include "host/flight/navigator.h"

namespace vestige::flight {

/// By role, for drones that tell their poses in the site's own frame. Throws InputError.
std::array<Locating, 2> locating_in(const FlightScene& scene, const FlightOptions& options);

/// The result is in the site's frame.
Flight fly_sortie(const FlightScene& scene, Team& team, const std::array<Locating, 2>& locating,
                  const FlightOptions& options, const Job& job);

/// Of the lit ones among `photos`, with their files.
LampLog lamp_log_of(const FlightPlan& plan, const std::vector<FlownPhoto>& photos);

}  // namespace vestige::flight
