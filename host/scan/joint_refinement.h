#pragma once

#include "host/scan/prepared_scan.h"
#include "host/scan/register.h"

namespace vestige::scan {

/// Moves all poses together to fit the point pairs of every link, pairing again at each step (Borrmann et al., eq. 2),
/// and gives each link its overlap and residual. Pose 0 stays, and so does any without a link.
void refine_jointly(const std::vector<PreparedScan>& scans, double coarse_voxel_m, std::vector<Link>& links,
                    std::vector<Pose>& world_from_scan);

}  // namespace vestige::scan
