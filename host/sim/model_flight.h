// A model's flight in the simulator, from the planner's start to its judgement.
#pragma once

#include "host/flight/scan_flight.h"
#include "host/geometry/world.h"
#include "host/plan/view/view_planning.h"
#include "vestige/fly.h"

namespace vestige::sim {

/// All is relative to `origin_m`.
struct ModelScene {
  const geometry::World& world;
  const plan::Target& target;
  const plan::Airspace& airspace;  ///< It knows what is reachable from the start.
  plan::Sightlines& sightlines;
  Vector3 origin_m;
  Vector3 start_m;  ///< The plan leads from there and back.
  Drone drone;
  Disturbances disturbances;
  bool is_the_cylinder = false;
};

/// Relative to the scene's origin.
struct ModelFlight {
  CoverageReport report;
  SlamMap model;
  std::vector<std::pair<double, Pose>> true_cameras;
  plan::Path trajectory_m;
  std::vector<Vector3> missed_m;  ///< Of the target's surface.
  Route route;
  GreyImage first_image;
  Vector3 origin_m = Vector3::Zero();
  FlightPlan plan;  ///< In the site's frame. It has no camera if the flight left no stop.
  PlanCheck check;
  std::shared_ptr<const plan::ViewPlanning> planning;  ///< What the plan was made in.
};

/// It is told the seconds flown too.
using StereoObserver = std::function<void(const StereoRig& rig, double time_s, const flight::StereoShot& shot)>;

ModelFlight fly_model(const ModelScene& scene, const ScanningOptions& options, const StereoObserver& on_shot,
                      const kernels::Backend& backend, std::uint64_t seed);

}  // namespace vestige::sim
