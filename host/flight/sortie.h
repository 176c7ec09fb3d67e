// One sortie of a plan, with any team of drones.
#pragma once

#include "host/flight/flight_scene.h"
#include "host/flight/fly.h"

namespace vestige::flight {

/// The sortie that has the next photo, or else the last.
struct NextSortie {
  NextSortie(const FlightPlan& whole, int photos_before);

  FlightPlan plan;  ///< With that sortie alone.
  int index = 0, tour = 0;
  int earlier_photos = 0;
};

/// By role, for drones that tell their poses in the site's own frame. Throws InputError.
std::array<Locating, 2> locating_in(const FlightScene& scene, const FlightOptions& options);

/// All but its photos. The log is about `origin_m`.
void take_log(FlightLog log, const Vector3& origin_m, Flight& flight);

/// Adds a shortfall for the photos that were skipped, if any.
void note_skipped(FlyReport& report);

/// Counts them, and cancelling too.
std::function<int()> interrupts_of(const FlightOptions& options, const Job& job);

/// Flies the next one. The result is in the site's frame.
Flight fly_sortie(const FlightScene& scene, Team& team, const std::array<Locating, 2>& locating,
                  const FlightOptions& options, const Job& job);

/// Of those among `photos` that are lit for this tour, with their files.
LampLog lamp_log_of(const FlightPlan& plan, const std::vector<FlownPhoto>& photos, int tour);

}  // namespace vestige::flight
