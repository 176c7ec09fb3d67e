// Scans that stand about upright, matched from above. Unlike sampled features, a correlation finds every pose that
// fits, and so every bay and end of a symmetric building.
#pragma once

#include <map>

#include "vestige/geometry.h"

namespace vestige::scan {

/// A scan's upright surfaces and its floor, in a bird's-eye view.
struct WallPlan {
  WallPlan() = default;
  WallPlan(const std::vector<Vector3>& points_m, const std::vector<Vector3>& normals, double voxel_m);

  struct Wall {
    Eigen::Vector2f position_m;  ///< From `center_m`.
    Eigen::Vector2f normal;
  };

  std::vector<Wall> walls;
  Vector2 center_m = Vector2::Zero();
  double radius_m = 0;    ///< Nearly all walls lie within it.
  Eigen::ArrayXf facing;  ///< How much wall has its normal in each degree of half a turn.
  double voxel_m = 1;
  std::vector<Vector3> upright_m, floor_m;  ///< Samples.
  std::map<std::array<int, 2>, double> floor_heights_m;
};

struct PlanMatch {
  Pose target_from_source;  ///< A turn about z and a shift, still without its height.
  double correlation;       ///< 1 if the plans are the same.
};

/// The peaks of the plans' cross-correlation, highest first, at the `turns` that line up most walls and at their
/// opposites. They are good to about `cell_for`.
std::vector<PlanMatch> correlate(const WallPlan& source, const WallPlan& target, int turns);

double cell_for(const WallPlan& source, const WallPlan& target);

/// The same pose with the floors at one height, if both have one.
Pose with_floors_joined(const WallPlan& source, const WallPlan& target, Pose target_from_source);

/// A global descriptor: the amplitude spectrum of the plan, by direction (rows, over half a turn) and frequency. A
/// shift leaves it as it is, and a turn rotates its rows.
Eigen::MatrixXf plan_spectrum(const WallPlan& plan, double cell_m);

}  // namespace vestige::scan
