// Flights that are given a target and no site. docs/unknown-sites.md describes them.
#pragma once

#include "vestige/coverage.h"
#include "vestige/flight.h"

namespace [[gnu::visibility("default")]] vestige {

struct UnknownSiteOptions {
  PhotoTarget target;  ///< A box counts as solid, whatever its kind.
  VehicleOptions vehicle;

  /// Of an exploration, which finds the best views with a depth or stereo camera, and photographs from them.
  ViewOptions views;
  DepthSensorOptions sensor;

  /// Makes it a coverage flight, which builds a model with a stereo camera. A real camera's rig takes the place of
  /// `camera`, `pitch_rad` and `baseline_m`.
  std::optional<ScanningOptions> scanning;

  /// A coverage flight goes sideways, where its camera does not look. A real one needs this word that the air is free.
  bool assumes_free = false;
};

struct UnknownSiteFlight : Flight {
  Cloud found;    ///< The centres of the voxels that an exploration has found occupied.
  SlamMap model;  ///< Of a coverage flight.
};

/// `flight.starts` has the drone's, and `team` or `flight.range_sensors` its sensor. Throws InputError before anything
/// flies; whatever goes wrong after that ends the flight in a hold.
UnknownSiteFlight fly_unknown_site(const UnknownSiteOptions& options, Team& team, const FlightOptions& flight,
                                   const Context& context);

/// `simulator.world` is the truth.
UnknownSiteFlight simulate_unknown_site(const UnknownSiteOptions& options, const FlightOptions& flight,
                                        const SimulatorOptions& simulator, const Context& context);

/// Writes what `fly_plan` does, and map.ply. It cannot be resumed.
FlyReport fly_unknown_site(const UnknownSiteOptions& options, const FlyOptions& fly,
                           const std::filesystem::path& output_folder, const RunOptions& run = {});

}  // namespace vestige
