// What a vehicle must keep from at one moment, besides the site.
#pragma once

#include "host/flight/surroundings.h"

namespace vestige::flight {

struct MovingHazards {
  std::optional<Vector3> other_drone_m;
  std::optional<kernels::ViewPyramid> view;
  std::shared_ptr<const Surroundings> surroundings;
  std::vector<MovingObstacle> movers;     ///< Where they are now.
  std::vector<MovingObstacle> teammates;  ///< Likewise, with their downwash.

  /// For a search, in place of the surroundings, which end nearby.
  std::shared_ptr<const kernels::PackedField> remembered;

  /// To what its sensor has found standing, and to the other cameras of its team.
  [[nodiscard]] double standing_m(const Vector3& point_m) const;
};

}  // namespace vestige::flight
