#pragma once

#include <optional>

#include "vestige/geometry.h"

namespace vestige::scan {

/// Where the scanner stood: the origin, unless the scan was moved since. Then it is sought as the place from which no
/// point hides another, which is good to a tenth of the scan's size or so. Nothing if there is no such place.
std::optional<Vector3> find_scanner(const std::vector<Vector3>& points_m);

}  // namespace vestige::scan
