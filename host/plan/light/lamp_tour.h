#pragma once

#include "host/plan/view/target.h"
#include "host/plan/view/views.h"
#include "vestige/lamp_plan.h"

namespace vestige::plan {

/// A light that is moved goes at most this many times as far from the target.
constexpr double kFarthestLampShare = 1.3;

struct LampTour : Route {
  std::vector<ChangedLight> changed;
  double distance_m = 0;
};

/// Plans the lamp's route for a camera that hovers at `view`. The lamp's home is the free position nearest to `start_m`
/// that the camera does not see.
LampTour plan_lamp_tour(const View& view, const Camera& camera, const Target& target, const Vector3& start_m,
                        const Airspace& airspace, Sightlines& sightlines, const Drone& drone,
                        const LampOptions& options, std::uint64_t seed);

/// Gives `plan` the route of a lamp for its camera at `view`, and the plane that the photos will be fitted on.
void add_lamp(const Route& route, const Target& target, const View& view, FlightPlan& plan);

/// Through the middle of what the camera frames, facing the way that it mostly faces.
Eigen::Hyperplane<double, 3> plane_of(const Target& target, const Camera& camera, const Pose& world_from_camera);

}  // namespace vestige::plan
