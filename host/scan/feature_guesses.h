#pragma once

#include "host/scan/prepared_scan.h"

namespace vestige::scan {

/// Distinct guesses of target_from_source from matched features, the best supported first. There are several, because
/// in a building that repeats itself the best supported is often wrong.
std::vector<Pose> guess_from_features(const PreparedScan& source, const PreparedScan& target,
                                      kernels::DescriptorMatcher& matcher, std::uint64_t seed);

}  // namespace vestige::scan
