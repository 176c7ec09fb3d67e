// What `slam` and `plan coverage` both write.
#pragma once

#include "host/base/file.h"
#include "vestige/slam.h"

namespace vestige::pipeline {

/// trajectory.tum and map.ply, moved by `pose`.
void write_slam_map(const Path& folder, const SlamMap& map, const Pose& pose = Pose::Identity());

}  // namespace vestige::pipeline
