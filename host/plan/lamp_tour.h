#pragma once

#include "host/plan/drone.h"
#include "host/plan/sppa.h"
#include "host/plan/target.h"
#include "host/plan/views.h"

namespace vestige::plan {

/// The way to one place, which is the path's last point.
struct Leg {
  Path path_m;
  bool avoids_mirror = true;  ///< It keeps out of the view's mirror image too. All lamp positions do.
};

struct LampOptions {
  LightCap cap;
  std::optional<double> distance_m;  ///< From the target. Without one, about the camera's.
};

struct LampTour {
  std::vector<Leg> legs;  ///< One for each light, the first from the lamp's home.
  Leg way_home;
  int moved = 0;  ///< Lights that keep their direction at another distance.
  struct Dropped {
    Vector3 position_m;
    std::string reason;
  };
  std::vector<Dropped> dropped;
};

/// Plans the lamp's round for a camera that hovers at `view`. The lamp's home is the free place nearest to `start_m`
/// that the camera does not see.
LampTour plan_lamp_tour(const View& view, const Camera& camera, const Target& target, const Vector3& start_m,
                        const Airspace& airspace, Sightlines& sightlines, const Drone& drone,
                        const LampOptions& options);

}  // namespace vestige::plan
