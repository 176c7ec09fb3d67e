// A model's flight in the simulator, from the planner's start to its judgement.
#pragma once

#include "host/flight/scan_flight.h"
#include "host/geometry/world.h"
#include "host/plan/view/view_planning.h"
#include "host/sim/video_scene.h"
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
  std::vector<Vector3> missed_m;            ///< Of the target's surface.
  std::vector<bool> is_covered, was_faced;  ///< For each surfel of the target. An image faced it, and had it in sight.
  Route route;
  GreyImage first_image;
  Vector3 origin_m = Vector3::Zero();
  FlightPlan plan;  ///< In the site's frame. It has no camera if the flight left no stop.
  PlanCheck check;
  std::shared_ptr<const plan::ViewPlanning> planning;  ///< What the plan was made in.
};

/// It is told the seconds flown too.
using StereoObserver = std::function<void(const StereoRig& rig, double time_s, const flight::StereoShot& shot)>;

/// The sun stands 40 degrees high, over the left shoulder of the drone at its start.
VideoScene video_scene(const ModelScene& scene, const plan::ScanSetup& setup, double start_yaw_rad, std::uint64_t seed);

/// Fills in the report of a flight that has its model and its true cameras.
void judge_model(const ModelScene& scene, const plan::ScanSetup& setup, const flight::ScanLog& log,
                 const kernels::Backend& backend, ModelFlight& flight);

ModelFlight fly_model(const ModelScene& scene, const ScanningOptions& options, const StereoObserver& on_shot,
                      const kernels::Backend& backend, std::uint64_t seed);

}  // namespace vestige::sim
