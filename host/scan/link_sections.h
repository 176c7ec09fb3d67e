#pragma once

#include "host/scan/prepared_scan.h"
#include "vestige/image.h"

namespace vestige::scan {

/// Three panels: a level section through both scans with all their free-space conflicts, an upright one, and a close
/// view of a wall that both show. The target is blue, the source orange, and conflicts are red.
Image draw_sections(const PreparedScan& source, const PreparedScan& target, const Pose& target_from_source,
                    const Eigen::Matrix3d& world_from_target);

}  // namespace vestige::scan
