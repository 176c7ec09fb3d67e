#include "host/flight/hazards.h"

#include "kernels/runtime/eigen.h"

namespace vestige::flight {

double MovingHazards::standing_m(const Vector3& point_m) const {
  double least_m = INFINITY;
  if (remembered)
    least_m = remembered->distance_m(kernels::to_float3(point_m));
  else if (surroundings && surroundings->contains(point_m))
    least_m = surroundings->distance_m(point_m);
  for (const MovingObstacle& teammate : teammates) least_m = std::min(least_m, distance_to_m(teammate, point_m));
  return least_m;
}

}  // namespace vestige::flight
