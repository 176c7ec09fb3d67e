#pragma once

#include "vestige/geometry.h"

namespace vestige::sense {

/// A body has x ahead, y to the left and z up. A camera that looks ahead has x right, y down and z forward.
inline Pose body_from_optical() { return Pose(Eigen::Matrix3d{{0, 0, 1}, {-1, 0, 0}, {0, -1, 0}}); }

}  // namespace vestige::sense
