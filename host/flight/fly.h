#pragma once

#include "host/flight/crew.h"

namespace vestige::flight {

/// With the poses as the drones believed them.
struct Photo : Exposure {
  Pose world_from_camera;
  std::optional<Vector3> lamp_m;
  int number = 0;  ///< In the whole plan.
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
  std::vector<SkippedPhoto> skipped;
  std::string sensor;
  double gave_way_s = 0, unseen_m = 0;
};

/// Runs `job` with a prepared crew, and stands that down however it ends. `start_s` is when the flight began, which
/// `job` may set.
void run_flight(Crew& crew, Team& team, const std::function<void(std::optional<double>& start_s)>& job, FlightLog& log);

/// Waits for the camera's photo. `lamp_distance_m` is as for Team::start_photo. Throws Abort.
Photo expose(Crew& crew, Team& team, std::optional<double> lamp_distance_m = {});

/// Of the first camera and the lamp.
int photos_in(const Sortie& sortie);
int photos_in(const FlightPlan& plan);

struct Progress {
  int photos_before = 0;                     ///< That many of the plan's are passed over.
  std::function<void(Photo)> on_photo;       ///< It must not take long.
  int earlier_photos = 0, later_photos = 0;  ///< Of other sorties, for the news.
  std::function<void(const SkippedPhoto&)> on_skip;
};

/// The camera flies to each view. At the first it hovers while the lamp takes off, flies its route and lands. A drone
/// that was in the air already is left holding where it was. A position is skipped only for what a sensor has found
/// there or on the way; all else that goes wrong ends the flight in a hold. With a radio, this is the part of one of
/// the two.
FlightLog fly(const FlightSetup& setup, Team& team, const kernels::Backend& backend, std::uint64_t seed,
              const Progress& progress = {});

}  // namespace vestige::flight
