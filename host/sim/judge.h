// Results against the simulator's truth. Nothing here uses the planner's voxels or its GP.
#pragma once

#include "host/geometry/world.h"
#include "host/plan/view/exact_rays.h"
#include "host/plan/view/target.h"
#include "host/plan/view/view_search.h"
#include "vestige/survey.h"

namespace vestige::sim {

/// The share of the target's surface that some photo shows: in the image, not hidden, and within the specification.
double true_coverage(const geometry::World& world, const plan::Target& target, const ViewOptions& options,
                     const std::vector<Pose>& world_from_cameras);

/// Over the pixels that show the target. `ray_from_pixel` takes the map's pixels to directions in the camera's frame.
std::optional<NormalErrorReport> normal_error(const geometry::World& world, const plan::Target& target,
                                              const Image& normal_map, const Pose& world_from_camera,
                                              const Eigen::Matrix3d& ray_from_pixel);

}  // namespace vestige::sim
