#pragma once

#include "host/plan/light/lamp_tour.h"

namespace vestige::plan {

struct MissionOptions {
  bool photos = true;   ///< Cover the target with plain photos.
  bool relight = true;  ///< Fly the lamp round the first view.
  std::optional<Vector3> start_m;
  Drone drone;
  ViewOptions views{.max_distance_m = 12, .max_views = 12};
  LampOptions lamp;
};

/// All that the drones need for one target.
struct Mission {
  Target target;
  Drone drone;
  Camera camera;
  kernels::DistanceField obstacles;
  bool photos = true;
  std::vector<View> views;
  std::vector<Path> camera_paths_m;  ///< From the start to each view in turn, and last the way back.
  std::optional<LampTour> lamp;
};

/// Without its site.
FlightPlan flight_plan_of(const Mission& mission);

struct MissionPlan {
  std::optional<Mission> mission;
  std::string refusal;  ///< Why there is none.
};

/// A target that cannot be reached is a result, not an error.
MissionPlan plan_mission(const site::SiteModel& site, const Box& box, const MissionOptions& options,
                         const kernels::Backend& backend, std::uint64_t seed);

}  // namespace vestige::plan
