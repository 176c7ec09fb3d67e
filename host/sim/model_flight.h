// A model's flight in the simulator, from the planner's start to its judgement.
#pragma once

#include "host/base/file.h"
#include "host/flight/scan_flight.h"
#include "host/geometry/world.h"
#include "host/plan/view/sightlines.h"
#include "vestige/fly.h"

namespace vestige::pipeline {

/// All is relative to `origin_m`.
struct ModelScene {
  const geometry::World& world;
  const plan::Target& target;
  const plan::Airspace& airspace;  ///< It knows what is reachable from the start.
  plan::Sightlines& sightlines;
  Vector3 origin_m;
  std::optional<Vector3> start_m;  ///< The plan leads from there and back.
  Drone drone;
  Disturbances disturbances;
  bool is_the_cylinder = false;
};

/// Relative to the scene's origin.
struct ModelFlight {
  CoverageReport report;
  SlamMap model;
  std::vector<std::pair<double, Pose>> true_cameras;
  plan::Path track_m;
  std::vector<Vector3> missed_m;  ///< Of the target's surface.
  Round round;
  GreyImage first_picture;
};

/// The pictures go to `recording`, unless it is empty. `on_time` is told the seconds flown.
ModelFlight fly_model(const ModelScene& scene, const ScanningOptions& options, const Path& recording,
                      const std::function<void(double time_s)>& on_time, const kernels::Backend& backend,
                      std::uint64_t seed);

}  // namespace vestige::pipeline
