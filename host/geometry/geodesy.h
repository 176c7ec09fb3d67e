#pragma once

#include "vestige/flight_plan.h"

namespace vestige::geometry {

struct GeodeticPoint {
  double latitude_deg = 0, longitude_deg = 0, altitude_m = 0;
};

/// Throws InputError for an origin that is not on the Earth.
void check_origin(const GeodeticOrigin& origin);

/// A surveyed site's z follows the level, not the plane that touches the Earth at the origin, so heights just add.
GeodeticPoint geodetic_of(const Vector3& site_m, const GeodeticOrigin& origin);
Vector3 site_point_of(const GeodeticPoint& point, const GeodeticOrigin& origin);

}  // namespace vestige::geometry
