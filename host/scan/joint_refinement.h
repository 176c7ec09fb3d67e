// Moves all poses together. Each group's anchor stays.
#pragma once

#include "host/scan/scan_graph.h"

namespace vestige::scan {

/// An edge's error as a quadratic about the pose at which its correspondences were found.
struct LinearisedEdge {
  Pose target_from_source;
  Correspondences correspondences;
};

/// Pose-graph optimisation, with each edge's information from its correspondences. This spreads a loop's gap,
/// which may be far beyond ICP's reach.
void optimise_poses(ScanGraph& graph);

/// Fits the poses to the correspondences of every edge (Borrmann et al., eq. 2), which are found again as the poses
/// move. Returns each edge's last.
std::vector<LinearisedEdge> refine_jointly(ScanGraph& graph, IcpMetric metric);

}  // namespace vestige::scan
