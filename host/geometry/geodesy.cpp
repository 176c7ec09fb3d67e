#include "host/geometry/geodesy.h"

#include <GeographicLib/LocalCartesian.hpp>

#include "vestige/error.h"

namespace vestige {

Pose GeodeticOrigin::enu_from_site() const {
  return Eigen::AngleAxisd(radians(90) - x_bearing_rad, Vector3::UnitZ()) * Eigen::Translation3d(-at_m);
}

namespace geometry {
namespace {

GeographicLib::LocalCartesian tangent_frame(const GeodeticOrigin& origin) {
  return {degrees(origin.latitude_rad), degrees(origin.longitude_rad), origin.altitude_m};
}

}  // namespace

void check_origin(const GeodeticOrigin& origin) {
  if (!(std::abs(degrees(origin.latitude_rad)) <= 89.9 && std::abs(degrees(origin.longitude_rad)) <= 180.001 &&
        origin.altitude_m >= -500 && origin.altitude_m <= 9000 && origin.at_m.allFinite() &&
        std::isfinite(origin.x_bearing_rad)))
    throw InputError("`origin` takes a latitude to 89.9 and a longitude to 180 degrees, then -500 to 9000 m");
}

GeodeticPoint geodetic_of(const Vector3& site_m, const GeodeticOrigin& origin) {
  const Vector3 enu_m = origin.enu_from_site() * site_m;
  GeodeticPoint point;
  tangent_frame(origin).Reverse(enu_m.x(), enu_m.y(), 0, point.latitude_deg, point.longitude_deg, point.altitude_m);
  point.altitude_m = origin.altitude_m + enu_m.z();
  return point;
}

Vector3 site_point_of(const GeodeticPoint& point, const GeodeticOrigin& origin) {
  Vector3 enu_m;
  tangent_frame(origin).Forward(point.latitude_deg, point.longitude_deg, origin.altitude_m, enu_m.x(), enu_m.y(),
                                enu_m.z());
  enu_m.z() = point.altitude_m - origin.altitude_m;
  return origin.enu_from_site().inverse() * enu_m;
}

}  // namespace geometry
}  // namespace vestige
