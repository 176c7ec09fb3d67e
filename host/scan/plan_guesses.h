#pragma once

#include "host/scan/prepared_scan.h"

namespace vestige::scan {

/// Guesses of target_from_source from the scans' wall plans, for scans that stand about upright. Each correlation is
/// lowered by the walls that it puts into seen-through space, and the highest comes first.
std::vector<PlanMatch> guess_from_plans(const PreparedScan& source, const PreparedScan& target, int turns,
                                        std::size_t most_peaks);

}  // namespace vestige::scan
