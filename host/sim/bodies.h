// What moves in the simulator, as its sensors and its judge see it: drones and people.
#pragma once

#include "vestige/fly.h"

namespace vestige::sim {

/// An upright capsule. A drone is one of no height.
struct Body {
  Vector3 bottom_m;  ///< Of its axis.
  double height_m = 0, radius_m = 0;

  /// Negative inside.
  [[nodiscard]] double distance_m(const Vector3& point_m) const;

  /// Along a ray whose direction has length 1. Infinity if that misses, or starts inside.
  [[nodiscard]] double range_m(const Vector3& origin_m, const Vector3& direction) const;
};

/// 1.8 m tall and 0.5 m wide. It takes most of a second to turn round.
Body body_of(const Walker& walker, double time_s);

}  // namespace vestige::sim
