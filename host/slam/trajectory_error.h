// A trajectory against another of the same frames.
#pragma once

#include "vestige/slam.h"

namespace vestige::slam {

/// The rigid motion that brings cameras nearest to others: their centres, and points `reach_m` along their axes, so
/// that even a straight trajectory fixes it.
Pose align_trajectories(const std::vector<Pose>& from, const std::vector<Pose>& to, double reach_m);

struct TrajectoryComparison {
  TrajectoryError error;
  Pose truth_from_map;
  std::vector<double> errors_m;
};

/// Both hold the same frames, at least one.
TrajectoryComparison compare_trajectories(const std::vector<Pose>& map_from_cameras,
                                          const std::vector<Pose>& truth_from_cameras);

}  // namespace vestige::slam
