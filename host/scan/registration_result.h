#pragma once

#include "host/scan/joint_refinement.h"
#include "host/scan/register.h"

namespace vestige::scan {

/// Adjusts each group of the graph, chooses the world, and says why the other scans are not in it.
Registration adjusted_result(const ScanGraph& graph, const std::vector<LinearisedEdge>& linearised,
                             const std::vector<RejectedMatch>& rejected, const RegisterOptions& options);

}  // namespace vestige::scan
