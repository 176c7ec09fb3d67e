#pragma once

#include "host/scan/icp.h"

namespace vestige::locate {

/// Point-to-plane ICP of a sweep about its sensor. What the scene leaves open stays near `guess`.
scan::IcpResult align_near(const kernels::PointIndex& sweep, kernels::PointIndex& surface, const Pose& guess,
                           double reach_m, double tolerance_m, const Pose* start = nullptr);

/// Whether the correspondences leave the position open in some direction.
bool is_degenerate(const scan::IcpResult& result);

}  // namespace vestige::locate
