// How well a link measures the pose of one scan against another.
#pragma once

#include "host/geometry/pose_graph.h"
#include "host/scan/scan_graph.h"

namespace vestige::scan {

/// The pose that the link's own `correspondences` ask for, and the inverse of its covariance. They were found at
/// `target_from_source`.
geometry::PoseGraph::Edge measure_link(const std::vector<PreparedScan>& scans, const Edge& link,
                                       const Pose& target_from_source, const Correspondences& correspondences);

}  // namespace vestige::scan
