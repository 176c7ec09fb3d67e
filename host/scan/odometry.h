// Starting poses from a robot's own sensors (Borrmann et al., 3.3.1 and 3.5).
#pragma once

#include "host/io/pose/wheel_log.h"
#include "vestige/geometry.h"

namespace vestige::scan {

/// The robot's pose at each reading, on level ground, in the frame that it started in: x forward and y left, from
/// midway between the wheels.
std::vector<Pose> follow_wheels(const io::WheelLog& log);

/// The mean of the mounts that the pairs give, with the rotations averaged as rotations.
Pose mean_mount(const std::vector<Pose>& marker_from_scanner);

}  // namespace vestige::scan
