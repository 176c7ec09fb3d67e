// What `slam` and `plan coverage` both write.
#pragma once

#include "host/base/file.h"
#include "vestige/slam.h"

namespace vestige::jobs {

/// trajectory.tum and map.ply, moved by `pose`.
void write_slam_map(const io::Path& folder, const SlamMap& map, const Pose& pose = Pose::Identity());

}  // namespace vestige::jobs
