#pragma once

#include "host/flight/crew.h"

namespace vestige::flight {

/// With the poses as the drones believed them.
struct Photo : Exposure {
  Pose world_from_camera;
  std::optional<Vector3> lamp_m;
};

struct FlightLog {
  std::vector<Photo> photos;  ///< In the order that they were taken, unless they were handed over.
  int lights_reached = 0;
  int detours = 0;
  double duration_s = 0;
  Ending ending = Ending::done;
  std::string trouble;  ///< Why the flight was cut short, if it was.
  std::array<FlownTrajectory, 2> trajectories;
  std::vector<std::string> warnings;
};

/// Of the first camera and the lamp.
int photos_in(const Sortie& sortie);
int photos_in(const FlightPlan& plan);

struct Progress {
  int photos_before = 0;                     ///< That many of the plan's are passed over.
  std::function<void(Photo)> on_photo;       ///< It must not take long.
  int earlier_photos = 0, later_photos = 0;  ///< Of other sorties, for the news.
};

/// The camera flies to each view. At the first it hovers while the lamp takes off, flies its route and lands. A drone
/// that was in the air already is left holding where it was. No position is passed over: whatever goes wrong ends the
/// flight in a hold. With a radio, this is the part of one of the two.
FlightLog fly(const FlightSetup& setup, Team& team, const kernels::Backend& backend, std::uint64_t seed,
              const Progress& progress = {});

}  // namespace vestige::flight
