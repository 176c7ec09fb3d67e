#pragma once

#include <optional>

#include "vestige/geometry.h"

namespace vestige::scan {

/// Where the scanner stood: the origin, unless the scan was moved since. Then it is sought as the place from which no
/// point hides another, which is good to a tenth of the scan's size or so. Nothing if there is no such place.
std::optional<Vector3> find_scanner(const std::vector<Vector3>& points_m);

enum class ScanOrigin {
  at_scanner,  ///< So beams may be cast from it.
  doubtful,    ///< The points do not look as if seen from there, as in a merged cloud.
  far_off,     ///< The scan was moved, and its scanner's position is lost.
};

/// A scan that comes with a pose of its own is taken to be one station's.
ScanOrigin origin_of_scan(const std::vector<Vector3>& points_m, const Pose& world_from_scan);

}  // namespace vestige::scan
