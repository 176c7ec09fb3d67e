#pragma once

#include "host/scan/scan_graph.h"

namespace vestige::scan {

/// ICP between two submaps, the scans around `source` and those around `target`, each side held rigid. Where one pair
/// shares too little, as on the two sides of a passage, several together may be enough. Returns their edges, or none
/// unless they convince as a whole.
std::vector<Edge> match_submaps(const ScanGraph& graph, std::size_t source, std::size_t target, const Pose& guess);

}  // namespace vestige::scan
