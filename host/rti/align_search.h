// The first step of alignment: each photo's shift and turn to about a grid step, with no guess needed.
#pragma once

#include "host/rti/detail_images.h"

namespace vestige::rti {

/// Works outwards from the photos that `is_placed` names, or if none from one that is lit from the front. Those keep
/// their guess. Each other photo is matched with the placed ones whose lights are nearest, since they look most like
/// it. Shifts may be a quarter of the grid, and turns about 0.1.
void search_warps(const DetailImages& details, const GridInSet& where, const std::vector<Vector3>& lights,
                  Eigen::ArrayX<bool> is_placed, std::vector<Homography>& photo_from_common);

}  // namespace vestige::rti
