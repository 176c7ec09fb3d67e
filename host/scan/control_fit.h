// Places a network on its control, and finds the blunders among the points.
#pragma once

#include "host/scan/adjustment.h"

namespace vestige::scan {

using PointPairs = std::vector<std::pair<Vector3, Vector3>>;

/// As `fit_pose`; if `is_level`, with a turn about z alone.
Pose fit_pose(const PointPairs& pairs_m, bool is_level);

struct ControlFit {
  Adjustment adjustment;
  std::vector<bool> is_blunder;  ///< For each point.
  double variance_factor = 1;    ///< How many times larger the points' variances seem than they were said to be.

  /// Whether a point that was left out lies as near as the uncertainties allow.
  [[nodiscard]] bool agrees_with(const NetworkPoint& point) const;

  double redundancy = 0;
};

/// It needs three points, or two if the network is levelled. One is enough if it `keeps_yaw`.
ControlFit fit_to_control(const Network& network);

/// Where the scans have a point.
Vector3 position_of(const NetworkPoint& point, const std::vector<Pose>& poses);

}  // namespace vestige::scan
