// Moves all poses together. Each group's anchor stays.
#pragma once

#include "host/scan/scan_graph.h"

namespace vestige::scan {

/// Fits the poses to those of the edges, each trusted as far as its point pairs hold it. This spreads a loop's gap,
/// which may be far beyond ICP's reach.
void relax_poses(ScanGraph& graph);

/// Fits the poses to the point pairs of every edge (Borrmann et al., eq. 2), pairing again as they move. Returns each
/// edge's last pairs.
std::vector<PairSystem> refine_jointly(ScanGraph& graph, IcpMetric metric);

}  // namespace vestige::scan
