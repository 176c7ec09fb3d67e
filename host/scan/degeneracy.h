#pragma once

#include "host/scan/icp.h"
#include "kernels/nearest/nearest.h"

namespace vestige::scan {

/// The twists, in the target's frame, that slide the overlap of two scans along itself.
struct Degeneracy {
  std::vector<DegenerateDirection> directions;
  Matrix6 locked = Matrix6::Zero();  ///< t' locked t is how far the degenerate part of t moves the overlap, squared.
  Eigen::Matrix3d shift_rotation = Eigen::Matrix3d::Zero();  ///< The square of how much a metre of free shift turns.
  Matrix6 projector = Matrix6::Identity();                   ///< Takes the degenerate part out of a twist.
};

Degeneracy find_degeneracy(const kernels::PointIndex& source, kernels::PointIndex& target,
                           const Pose& target_from_source, double max_distance_m);

/// The same directions in another frame.
std::vector<DegenerateDirection> transformed(std::vector<DegenerateDirection> directions, const Pose& new_from_old);

}  // namespace vestige::scan
