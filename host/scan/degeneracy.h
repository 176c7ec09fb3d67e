#pragma once

#include "host/scan/icp.h"

namespace vestige::scan {

/// The twists, in the target's frame, that slide the overlap of two scans along itself.
struct Freedom {
  std::vector<FreeMotion> motions;
  Matrix6 locked = Matrix6::Zero();    ///< t' locked t is how far the free part of t moves the overlap, squared.
  Matrix6 held = Matrix6::Identity();  ///< Takes the free part out of a twist.
};

Freedom find_freedom(const kernels::PointIndex& source, kernels::PointIndex& target, const Pose& target_from_source,
                     double max_distance_m);

/// The same motions in another frame.
std::vector<FreeMotion> moved(std::vector<FreeMotion> motions, const Pose& new_from_old);

}  // namespace vestige::scan
