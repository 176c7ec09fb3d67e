// Gao et al.'s loop through the real controller: sense, map, choose the next best view, and photograph.
#pragma once

#include "host/flight/fly.h"
#include "host/flight/unknown_scene.h"

namespace vestige::flight {

struct ExploreLog : FlightLog {
  std::vector<kernels::Int3> solid;  ///< With the target's.
  double coverage = 0;
};

/// The camera drone has a depth or stereo camera. It ends where it began.
ExploreLog explore(const UnknownScene& scene, const FlightSetup& setup, Team& team, const kernels::Backend& backend,
                   std::uint64_t seed, const std::function<void(Photo)>& on_photo);

}  // namespace vestige::flight
