// Occlusion and clearance by a site's triangles or discs, and not by the planner's voxels.
#pragma once

#include "host/geometry/world.h"
#include "host/plan/path/airspace.h"
#include "host/plan/view/sightlines.h"

namespace vestige::plan {

/// A hit that is nearer to a surfel's plane than its radius is that surfel, since the scan resolves nothing finer.
Visibility visibility_in(const geometry::World& world);

/// From a path to the nearest surface.
double least_clearance_m(const geometry::World& world, const Path& path_m);

}  // namespace vestige::plan
