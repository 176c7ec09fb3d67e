// A real depth image as the explorer's map takes it.
#pragma once

#include "host/flight/surroundings.h"
#include "vestige/depth_frame.h"

namespace vestige::flight {

/// Through a small pinhole within the lens's field, with lone pixels and small holes mended. What belongs to `movers`
/// is left out, since that map never forgets. Throws InputError for a sweep.
DepthFrame depth_frame_of(const Ranges& ranges, const Pose& site_from_carrier, double range_m,
                          const std::vector<MovingObstacle>& movers);

}  // namespace vestige::flight
