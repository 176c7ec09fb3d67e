#pragma once

#include "host/locate/locator_map.h"
#include "kernels/runtime/random.h"

namespace vestige::locate {

/// Moved by a normal draw of these deviations along x, y and z, and in yaw.
LevelPose jittered(const LevelPose& pose, const Eigen::Vector4d& deviations, kernels::Random& random);

bool is_same_pose(const LevelPose& a, const LevelPose& b);

/// The poses that one scan fits best, apart from each other: about `rough`, or in the whole map.
std::vector<ScanFit> search_poses(LocatorMap& map, const LaserScan& scan, const std::optional<RoughPose>& rough,
                                  kernels::Random& random);

}  // namespace vestige::locate
