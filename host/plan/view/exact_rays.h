// Occlusion by a site's triangles or discs, and not by the planner's voxels.
#pragma once

#include "host/geometry/world.h"
#include "host/plan/view/sightlines.h"

namespace vestige::plan {

/// A hit that is nearer to a surfel's plane than its radius is that surfel, since the scan resolves nothing finer.
Visibility visibility_in(const geometry::World& world);

}  // namespace vestige::plan
