// Results against the simulator's truth. Nothing here uses the planner's voxels or its GP.
#pragma once

#include "host/geometry/world.h"
#include "host/plan/view/target.h"
#include "host/plan/view/view_search.h"
#include "vestige/image.h"

namespace vestige::sim {

/// A hit that is nearer to a surfel's plane than its radius is that surfel, since the scan resolves nothing finer.
plan::Visibility visibility_in(const geometry::World& world);

/// From a path to the nearest surface.
double least_clearance_m(const geometry::World& world, const plan::Path& path_m);

/// The share of the target's surface that some photo shows: in the picture, facing it and not hidden.
double true_coverage(const geometry::World& world, const plan::Target& target, const Camera& camera,
                     const std::vector<Pose>& world_from_cameras);

struct NormalError {
  double mean_rad = 0;
  double median_rad = 0;
  double flat_mean_rad = 0;  ///< What calling the target flat would score.
};

/// Over the pixels that show the target. `ray_from_pixel` takes the map's pixels to directions in the camera's frame.
std::optional<NormalError> normal_error(const geometry::World& world, const plan::Target& target,
                                        const Image& normal_map, const Pose& world_from_camera,
                                        const Eigen::Matrix3d& ray_from_pixel);

}  // namespace vestige::sim
