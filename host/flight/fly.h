#pragma once

#include "host/flight/vehicle.h"
#include "host/plan/mission.h"

namespace vestige::flight {

/// With the poses as the drones believed them.
struct Photo {
  Image image;
  Pose world_from_camera;
  std::optional<Vector3> lamp_m;
};

struct FlightLog {
  std::vector<Photo> photos;  ///< In the order that they were taken.
  int views_reached = 0;
  int lights_reached = 0;
  double duration_s = 0;
  std::string trouble;  ///< Why the flight was cut short, if it was.
};

/// The camera flies to each view. At the first it hovers while the lamp takes off, makes its round and lands.
/// A drone that does not get to its next place in time ends its round there.
FlightLog fly(const plan::Mission& mission, Team& team, const kernels::Backend& backend, std::uint64_t seed);

}  // namespace vestige::flight
