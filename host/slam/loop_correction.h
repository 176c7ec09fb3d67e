#pragma once

#include "host/slam/atlas.h"

namespace vestige::slam {

/// Pose-graph optimisation of a submap, with a loop edge that puts `keyframe` at `camera_from_earlier`. The other edges
/// keep covisible keyframes as they are to each other, each weighted by the points that the two share.
void correct_loop(Atlas& atlas, int keyframe, int earlier, const Pose& camera_from_earlier);

}  // namespace vestige::slam
