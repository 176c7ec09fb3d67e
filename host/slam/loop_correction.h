#pragma once

#include "host/slam/atlas.h"

namespace vestige::slam {

/// Bends a piece so that `keyframe` lies at `camera_from_earlier`, keeping neighbours as they are to each other as
/// well as that allows. The more points two share, the stiffer their joint.
void bend_to_loop(Atlas& atlas, int keyframe, int earlier, const Pose& camera_from_earlier);

}  // namespace vestige::slam
